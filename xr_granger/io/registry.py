"""The public files of the tutorial and the tests: their addresses, checksums and credits."""

from dataclasses import dataclass
from pathlib import PurePosixPath

HOST = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class TutorialFile:
    """A file in a public GitHub repository, pinned to a commit."""

    alias: str
    folder: str
    """The subfolder that holds it, in the cache and under XR_GRANGER_DATA."""
    repository: str
    commit: str
    path: str
    sha256: str
    citation: str

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name

    @property
    def url(self) -> str:
        return f"{HOST}/{self.repository}/{self.commit}/{self.path}"


_KENNETT = "Kennett et al. 2012, Science 338, 788-791, doi:10.1126/science.1226299"
_LU = "Lu et al. 2023, Science, doi:10.1126/science.adf1646; age models by B. Hamilton"
_IRIS = "from the Iris sample data (UK Open Government Licence)"

FILES = (
    TutorialFile(
        alias="yok",
        folder="records",
        repository="wccarleton/MayaConflictAnnual",
        commit="ee36d609175f0181c9300e13aeb4ba4a591960dd",
        path="Data/Kennett_YokCaveIso.csv",
        sha256="c1ce8e05c399c252fad6fc641a10be455219e1893f58f2c50601ba576ed65070",
        citation=_KENNETT,
    ),
    TutorialFile(
        alias="yok_sisal",
        folder="records",
        repository="DrSatsuma1/speleoseismology",
        commit="cdc0c45d99801b3c4c9bed1835ad3bae6660a63a",
        path="paleoseismic_caves/data/multivariate/yok_balum_yoki_multiproxy.csv",
        sha256="613775954ecc15a93ddd0fa2d236e805b7c9cd6083656bb5de97c35ee0e76f70",
        citation=f"{_KENNETT}; via SISAL v3, Kaushal et al. 2024, doi:10.5194/essd-16-1933-2024",
    ),
    TutorialFile(
        alias="yok_dates",
        folder="records",
        repository="wccarleton/recm",
        commit="4d1eedc8576de93d03c5e515b50ae6bd23de6eda",
        path="Data/Climate/kennett_Yok_Balum_age.csv",
        sha256="6e0ba40b0cadd029d848a4d2ce8e1b948d7dcd242ce424a888c45ec466c1f71d",
        citation=_KENNETT,
    ),
    TutorialFile(
        alias="tsi",
        folder="records",
        repository="b-r-hamilton/PaleoData.jl",
        commit="663cf573a475e412d94f44ad0c0ceeed0072524a",
        path="data/steinhilber2009tsi.txt",
        sha256="8ec93460716b88505bb2fcc6ab6926e81d01a997cd4cd4a880968b7cc93385a8",
        citation="Steinhilber, Beer and Fröhlich 2009, Geophysical Research Letters 36, L19704, "
        "doi:10.1029/2009GL040142",
    ),
    TutorialFile(
        alias="eruptions",
        folder="records",
        repository="thomasaubry/CMIP7_stratforcing_v2.2.1",
        commit="f2098b7c872b9900acc50ea395222342c5c2fd32",
        path="source_datasets/Sigl2015.xlsx",
        sha256="8a9c17f6a8e0146bbf06be206383e5c120939d9c9950c3bbe6501766762a5d79",
        citation="Sigl et al. 2015, Nature 523, 543-549, doi:10.1038/nature14565",
    ),
    TutorialFile(
        alias="nino",
        folder="records",
        repository="LinkedEarth/Pyleoclim_util",
        commit="8b2781fab7892b58440bfe67c4a1cbf06f869474",
        path="example_data/wtc_test_data_nino.csv",
        sha256="77fef8abe8928fe52e8cff80a9cc6777d99aec392b28e9d42ec2c22907473e17",
        citation="All-India rainfall and Niño 3, from the example data of Pyleoclim",
    ),
    TutorialFile(
        alias="soi",
        folder="records",
        repository="SciTools/iris-sample-data",
        commit="bb32d396a0d41c9790c8d69dbe59e03a3936e56a",
        path="iris_sample_data/sample_data/SOI_Darwin.nc",
        sha256="96376abb38655223749ea333230cf0c1a057a4716c2e343eaa3d5498a1b744b1",
        citation=f"Southern Oscillation Index at Darwin, {_IRIS}",
    ),
    TutorialFile(
        alias="sst",
        folder="grids",
        repository="ajdawson/eofs",
        commit="c617dc67495d07ba0f3eba379abcd2e2c8b5fc43",
        path="lib/eofs/examples/example_data/sst_ndjfm_anom.nc",
        sha256="7b85c04e272d020d72d35c3eb9c720e03cb030920a779947de810e5d1dc7252c",
        citation="Pacific winter sea-surface temperature anomalies, from the example data of eofs",
    ),
    TutorialFile(
        alias="air_temperature",
        folder="grids",
        repository="SciTools/iris-sample-data",
        commit="bb32d396a0d41c9790c8d69dbe59e03a3936e56a",
        path="iris_sample_data/sample_data/A1B_north_america.nc",
        sha256="5f728a78bfc2d2503e26ab6faab82c23313eefd56bfae244ccc04b9d41b71816",
        citation=f"Met Office model output for the A1B scenario, {_IRIS}",
    ),
    TutorialFile(
        alias="crystal",
        folder="ensembles",
        repository="LinkedEarth/PyleoTutorials",
        commit="185434a5e9a09baae5cb620f08115dbf2918369d",
        path="data/Crystal.McCabe-Glynn.2013.lpd",
        sha256="1701164169586c6996c8046c3cf73ede06b1f18944c52bdbb9416b20a29b36f8",
        citation="McCabe-Glynn et al. 2013, Nature Geoscience, doi:10.1038/ngeo1862",
    ),
    TutorialFile(
        alias="mc21a",
        folder="ensembles",
        repository="b-r-hamilton/OPTinv.jl",
        commit="b3cf08fc5d2c6c932c0f131150da7663f29d8c70",
        path="data/MC21A.C.w.d18O.csv",
        sha256="f750b96778fc7f2b84dd55771de0713347193cd5233a81ecb75f170dbb6b21c7",
        citation=_LU,
    ),
    TutorialFile(
        alias="mc21a_ages",
        folder="ensembles",
        repository="b-r-hamilton/OPTinv.jl",
        commit="b3cf08fc5d2c6c932c0f131150da7663f29d8c70",
        path="data/MC21A.C.w.ae.csv",
        sha256="adba9431512a0f2b0f9cd8cf5d5dc0cf4b0c674e2820e2014b2abcd241b71ac8",
        citation=_LU,
    ),
    TutorialFile(
        alias="edc",
        folder="formats",
        repository="An7iq/IceCoreProject",
        commit="a37244f9bcbf8167fe9341413cc2e9722599e766",
        path="volcano_detection/data/EDC_data/EDC_dD_temp_estim.tab",
        sha256="9c9eb8f8faa0c434c3b540daf8c46d04f4a2849a3d63438f163872fbbd54f336",
        citation="Jouzel and Masson-Delmotte 2007, doi:10.1594/PANGAEA.683655",
    ),
)

# Files that only the tests of the readers open.
FORMAT_SAMPLES = (
    TutorialFile(
        alias="odp658",
        folder="formats",
        repository="ThomasMBury/deep-early-warnings-pnas",
        commit="221f020976f4bd776f9616c7840cf09d7d1919ec",
        path="test_empirical/paleoclimate/data/demenocal2000/658C.terr.2.1.interp.xls",
        sha256="cebddcb8a592974aaf15135ada2e1e93867a964ddba71fc186a06f319da4ef03",
        citation="deMenocal et al. 2000, ODP site 658C",
    ),
    TutorialFile(
        alias="gejkar",
        folder="formats",
        repository="DrSatsuma1/speleoseismology",
        commit="cdc0c45d99801b3c4c9bed1835ad3bae6660a63a",
        path="paleoseismic_caves/data/Flohr2017-Gej-1.txt",
        sha256="4a09ca56b09eaf39078e9d1cd5f9282a1e05638b63eefff27a501d956dfc076e",
        citation="Flohr et al. 2017, doi:10.1002/2016GL071786",
    ),
    TutorialFile(
        alias="juxtlahuaca",
        folder="formats",
        repository="LinkedEarth/Pyleoclim_util",
        commit="5773ccb8c24bd4349bff53932ab9785579f60fd1",
        path="example_data/Juxtlahuaca.Lachniet.2012.lpd",
        sha256="c351a59eebdf81cf01746357a9f4d946d09df34c8e46b453e36cbb93ec479e20",
        citation="Lachniet et al. 2012, doi:10.1130/G32471.1",
    ),
    TutorialFile(
        alias="lr04",
        folder="formats",
        repository="LinkedEarth/Pyleoclim_util",
        commit="8b2781fab7892b58440bfe67c4a1cbf06f869474",
        path="pyleoclim/data/LR04.csv",
        sha256="c2d999e8fc0e685646a1fccd1865b56a8f5a2b6be3a1bf0bdacb42da109e5f5d",
        citation="Lisiecki and Raymo 2005, doi:10.1029/2004PA001071",
    ),
    TutorialFile(
        alias="ngrip",
        folder="formats",
        repository="kriechers/Stable-stadial-and-interstadial-states-of-the-last-glacial-s-climate",
        commit="507b463603330d28694ec03c8aaf44c4eb5bd510",
        path="data/NGRIP_dust_on_GICC05_20y_december2014.txt",
        sha256="261d41799415164938db4ff57e1bdc5ba489b187e85249f103d4b2c7f3df9e16",
        citation="Ruth et al. 2003, doi:10.1029/2002JD002376",
    ),
    TutorialFile(
        alias="noble_gas",
        folder="formats",
        repository="An7iq/IceCoreProject",
        commit="a37244f9bcbf8167fe9341413cc2e9722599e766",
        path="volcano_detection/data/EDC_data/edc2021noblegastemp.txt",
        sha256="c894ef616040d37a250704ff0b76e08f2836ebfde875de50520702d45f80e49e",
        citation="Haeberli et al., doi:10.5194/cp-2020-127",
    ),
    TutorialFile(
        alias="gisp2",
        folder="formats",
        repository="ThomasMBury/deep-early-warnings-pnas",
        commit="221f020976f4bd776f9616c7840cf09d7d1919ec",
        path="test_empirical/paleoclimate/data/gisp2/gisp2_temp_accum_alley2000.txt",
        sha256="e9ffb3cfaa41b8a21354e229528555af6bb9ea41b45de1717d2c267e6dd9aa10",
        citation="Alley 2000; NOAA World Data Center contribution 2004-013",
    ),
)
