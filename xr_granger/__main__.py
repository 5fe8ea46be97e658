"""``python -m xr_granger`` is the `xr-granger` command."""

from xr_granger.cli import main

if __name__ == "__main__":
    main(prog_name="xr-granger")
