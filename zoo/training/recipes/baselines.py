"""Recipes for siMLPe, HisRepItself, PGBIG and STS-GCN."""

from zoo.training.recipe import Recipe, Stage
from zoo.training.recipes.common import Fields, shortened, staircase

_H36M: Fields = {"dataset": "h36m_motion", "protocol": "h36m_mpjpe_256"}

_SIMLPE = Recipe(
    name="simlpe_h36m_paper",
    about="As published: siMLPe on Human3.6M.",
    dataset="h36m_motion",
    model="simlpe",
    options={"frame_rate": 25},
    stages=(staircase(40_000, 3e-4, 1 / 30, 30_000),),
    batch_size=256,
    reverse=0.5,
    validation_split=None,
)


def _fifty_epochs(windows: int, batch_size: int, learning_rate: float) -> Fields:
    """The rate of epoch k, counted from 1, is `learning_rate * 0.1 ** (k / 50)`."""
    epoch = windows // batch_size
    decay = 0.1 ** (1 / 50)
    stage = staircase(50 * epoch, learning_rate * decay, decay, epoch, clip_norm=10_000)
    return {"stages": (stage,), "batch_size": batch_size, "validation_steps": epoch}


_HISREPITSELF = Recipe(
    name="hisrepitself_h36m_paper",
    about="As published: HisRepItself on Human3.6M.",
    model="hisrepitself",
    options={"frame_rate": 25},
    **_fifty_epochs(176_327, 32, 5e-4),
    **_H36M,
)
_PGBIG = Recipe(
    name="pgbig_h36m_paper",
    about="As published: PGBIG on Human3.6M, but chosen on the validation subject.",
    model="pgbig",
    options={"frame_rate": 25},
    **_fifty_epochs(180_077, 16, 5e-3),
    **_H36M,
)
_EPOCH = 180_077 // 256
_STSGCN = Recipe(
    name="stsgcn_h36m_paper",
    about="As published: STS-GCN on Human3.6M, 1 s ahead.",
    model="stsgcn",
    options={"frame_rate": 25},
    stages=(
        Stage(
            steps=50 * _EPOCH,
            learning_rate=0.01,
            schedule="staircase",
            decay=0.1,
            milestones=(15 / 50, 25 / 50, 35 / 50, 40 / 50),
        ),
    ),
    batch_size=256,
    validation_split=None,
    **_H36M,
)


RECIPES = [
    _SIMLPE,
    _SIMLPE.replace(
        name="simlpe_h36m", about="siMLPe, from its whole published recipe."
    ),
    shortened(_HISREPITSELF, "HisRepItself", 4000, 3e-3, dropout=0.0, zero_start=True),
    shortened(_PGBIG, "PGBIG", 4000, 3e-3, dropout=0.0, zero_start=True),
    shortened(_STSGCN, "STS-GCN", 20_000, 1e-2, dropout=0.0, output_scale=200.0),
    _SIMLPE.replace(
        name="simlpe_amass_paper",
        about="As published: siMLPe on AMASS.",
        dataset="amass_motion/hri",
        options={"frame_rate": 30, "output_frames": 25},
        stages=(staircase(115_000, 3e-4, 1 / 30, 100_000),),
        sampling="recordings",
        protocol="amass_mpjpe",
    ),
    _HISREPITSELF,
    _PGBIG,
    _STSGCN,
]
