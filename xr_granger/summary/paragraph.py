"""A result's attrs as a paragraph for the methods of a paper."""

from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from xr_granger.core.methods import METHODS, recognise
from xr_granger.core.traits import EXAMINED
from xr_granger.engine.datasets.bookkeeping import LEFT_OUT
from xr_granger.engine.provenance import PERIOD
from xr_granger.engine.removal import CUTOFF
from xr_granger.summary.base import MethodSummary
from xr_granger.summary.compose import summary_class
from xr_granger.summary.document import printable
from xr_granger.summary.wording import label, listed, setting_text
from xr_granger.timeaxis.parse.display import display_unit

# In the order in which they are told, each with the words around its value.
_SETTINGS = {
    "controls": "{} as controls",
    "joint": "all drivers in one model",
    "errors": "{} standard errors",
    "through": "paths through {}",
    "horizon": "a horizon of {}",
    "neighbours": "{} neighbours",
    "season": "only the months {} predicted",
    "pool": "replicates pooled along {}",
    "window": "moving windows of {}",
    "stride": "a stride of {}",
    "dating_error": "a dating error of {}",
    "prior": "prior weights {}",
    "archive_memory": "archive memories of {} for the response and the driver",
    "delay": "a delay of {}",
    "tau": "a response time of {}",
    "order": "an order of {}",
    "cross_order": "a cross order of {}",
    "max_order": "orders of at most {}",
    "n_surrogates": "{} surrogates",
    "surrogates": 'surrogates of the kind "{}"',
    "n_trials": "{} trials",
    "n_members": "{} simulations",
    "level": "a level of {}",
    "alpha": "a significance level of {}",
    "pc_alpha": "a level of {} for choosing the parents",
}
_WORDS = {
    ("dating_error", "unknown"): "an unknown dating error within the lags",
    ("dating_error", "0"): "exact dates",
    ("n_surrogates", "0"): "no surrogates",
    ("n_surrogates", "auto"): "a sequential number of surrogates",
    **{
        (name, criterion): f"the {name.replace('_', ' ')} chosen by {criterion.upper()}"
        for name in ("order", "cross_order")
        for criterion in ("aic", "bic")
    },
}
_ROLES = ("driver", "response", "record", "controls", "variables")
# What other sentences tell, and what is no setting.
_TOLD = {
    *("method", "repeated", "model", "driver", "response", "record", "variables", "seed"),
    *("step", "origin", "kernel_width", "lag_step", "min_lag", "max_lag", "smoothed", "averaged"),
    *(PERIOD, CUTOFF, "period", "preparation", "citations", "anomalies", "events", "dated_by"),
    *(EXAMINED, "warning", "history", "Conventions", "display_units", "long_name", "units"),
    *(
        "fields",
        LEFT_OUT,
        "driver_units",
        "response_units",
        "xr_granger_version",
        "xr_granger_format",
    ),
}


def methods_paragraph(subject: xr.Dataset | xr.DataArray) -> str:
    """What ``result.granger.methods()`` returns."""
    result = recognise(subject)
    attrs = {} if result is None else result.attrs
    named = (str(attrs.get(key)).removeprefix("exact ") for key in ("repeated", "method"))
    methods = [name for name in named if name in METHODS]
    if result is None or not methods:
        raise ValueError(
            "This does not say how it was made, so there are no methods to describe. Pass a whole "
            "result with its attrs, as in response.granger.direction(driver).granger.methods()."
        )
    kinds = [summary_class(METHODS[name].statement) for name in methods]
    references = list(dict.fromkeys(work for kind in kinds for work in kind.references))
    version = attrs.get("xr_granger_version", "")
    seeded = f", with the random seed {attrs['seed']}" if "seed" in attrs else ""
    sentences = [
        *_records(result),
        *_sampling(attrs),
        *(kind.procedure for kind in kinds),
        *_settings(result),
        f"We used the function {methods[-1]} of {f'xr_granger {version}'.strip()}{seeded}.",
    ]
    sources = [f"{name}: {text}" for name, text in _by_record(result, "citations").items()]
    parts = [printable(" ".join(sentences))]
    for heading, lines in (("Data", sources), ("References", references)):
        parts += ["\n".join([heading, *(f"- {printable(line)}" for line in lines)])] * bool(lines)
    return "\n\n".join(parts)


def _by_record(result: xr.Dataset, key: str) -> dict[str, str]:
    """An attr's line for each record. A name may itself hold a colon."""
    attrs = result.attrs
    roles = (str(attrs.get(role, "")) for role in _ROLES)
    names = {name for role in roles for name in (role, *role.split(", "))}
    found = {}
    for line in str(attrs.get(key, "")).splitlines():
        known = [name for name in names if line.startswith(f"{name}: ")]
        name = max(known, key=len, default=line.partition(": ")[0])
        found[name] = line[len(name) + 2 :]
    return found


def _records(result: xr.Dataset) -> Iterator[str]:
    attrs, report = result.attrs, MethodSummary(result)
    if "model" in attrs:
        yield f"We computed exact values for the model {attrs['model']}."
        return
    if "variables" in attrs:
        who = f"the records {listed(str(attrs['variables']).split(', '))}"
    elif "record" in attrs and "driver" not in attrs:
        who = report.name("record")
    elif report.driver == report.response and "driver" in result.dims:
        who = f"the records {listed(report.driver.split(', '))}"
    else:
        who = f"{report.response} as the response and {report.driver} as the driver"
    # Results of earlier releases have a period only if the command line was given one.
    periods = str(attrs.get(PERIOD, attrs.get("period", ""))).splitlines()
    if periods[1:]:
        yield f"We analysed {who}, each pair over the period that it shares ({'; '.join(periods)})."
    else:
        yield f"We analysed {who}{f', from {periods[0]}' if periods else ''}."
    steps = [f"{name} ({done})" for name, done in _by_record(result, "preparation").items()]
    steps = steps or [str(attrs[key]) for key in ("events", "anomalies") if key in attrs]
    if steps:
        yield f"Beforehand we prepared {listed(steps)}."


def _sampling(attrs: Mapping[Any, Any]) -> Iterator[str]:
    def told(key: str) -> str:
        return setting_text(attrs[key], display_unit(attrs))

    if "step" in attrs:
        through = f", on a grid through {attrs['origin']}" if "origin" in attrs else ""
        yield f"The time step was {told('step')}{through}."
    if "kernel_width" in attrs:
        names = listed(str(attrs.get("smoothed", "the records that were off it")).split(", "))
        yield (
            f"We smoothed {names} onto that grid with a Gaussian kernel whose width, twice its "
            f"standard deviation, was {told('kernel_width')}."
        )
    if "averaged" in attrs:
        names = listed(str(attrs["averaged"]).split(", "))
        yield f"We averaged {names} over the periods of the coarser record."


def _settings(result: xr.Dataset) -> Iterator[str]:
    attrs = result.attrs
    texts = {key: setting_text(value, display_unit(attrs)) for key, value in attrs.items()}
    parts = []
    if "max_lag" in texts:
        first = texts.get("min_lag", f"-{texts['max_lag']}")
        finer = texts.get("lag_step", texts.get("step")) != texts.get("step")
        parts.append(f"lags from {first} to {texts['max_lag']}")
        parts += [f"a lag step of {texts.get('lag_step')}"] * finer
    others = {key: f"{key}={{}}" for key in texts if key not in _TOLD and key not in _SETTINGS}
    for key, words in (_SETTINGS | others).items():
        if key in texts:
            parts.append(_WORDS.get((key, texts[key])) or words.replace("{}", texts[key]))
    if parts:
        yield f"The settings were: {'; '.join(parts)}."
    if "variant" in result.dims and (tried := [label(one) for one in result["variant"]])[1:]:
        yield f"The variants were: {'; '.join(one for one in tried if one != 'plain')}."
