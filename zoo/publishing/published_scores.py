"""What each preset is measured against: a protocol, and the figures published for it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


class Claim(NamedTuple):
    """
    Attributes:
        protocol: The preset's headline protocol.
        source: Whose figures these are.
        paper_recipe: The recipe of the published setting.
        horizons_ms, figures: Published values, for "average" or per action.
        more_protocols: Further ones to score it under.
    """

    protocol: str
    source: str = ""
    paper_recipe: str | None = None
    horizons_ms: Sequence[int] = ()
    figures: Mapping[str, Sequence[float]] = {}
    more_protocols: Sequence[str] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "horizons_ms": self.horizons_ms,
            "figures": dict(self.figures),
        }


_LTD, _SKELNET = "Mao et al. 2019", "Guo and Choi 2019"


def _spl(paper_recipe: str, *at_400_ms: float) -> Claim:
    actions = "walking", "eating", "smoking", "discussion"
    figures = {a: [value] for a, value in zip(actions, at_400_ms, strict=True)}
    return Claim("h36m_euler_8", "Aksan et al. 2019", paper_recipe, [400], figures)


def _on_amass_angles(paper_recipe: str) -> Claim:
    return Claim(
        "amass_unseen_angle", paper_recipe=paper_recipe, more_protocols=["amass_unseen"]
    )


_LTD_ON_CMU = {
    "basketball": [14.0, 61.4, 106.1],
    "basketball_signal": [3.5, 15.2, 53.9],
    "directing_traffic": [7.4, 42.2, 152.4],
    "jumping": [16.9, 96.8, 164.6],
    "running": [25.5, 39.9, 58.2],
    "soccer": [11.3, 55.8, 117.5],
    "walking": [7.7, 23.1, 40.2],
    "washwindow": [5.9, 40.0, 79.3],
}
_LTD_ANGLES_ON_CMU = {
    "basketball": [0.33, 1.06, 1.71],
    "basketball_signal": [0.11, 0.53, 1.00],
    "directing_traffic": [0.15, 0.60, 2.00],
    "jumping": [0.31, 1.39, 1.80],
    "running": [0.33, 0.74, 0.95],
    "soccer": [0.18, 0.71, 1.40],
    "walking": [0.33, 0.53, 0.61],
    "washwindow": [0.22, 0.75, 1.20],
}
_PVRED_ON_CMU = {
    "basketball": [0.36, 1.13, 1.61],
    "jumping": [0.46, 1.34, 1.75],
    "walking": [0.28, 0.43, 0.53],
    "washwindow": [0.25, 0.81, 1.20],
}
_SKEL_TNET_ON_CMU = {
    "basketball": [0.81],
    "basketball_signal": [0.32],
    "directing_traffic": [0.54],
    "jumping": [0.90],
    "running": [0.52],
    "soccer": [0.48],
    "walking": [0.36],
    "washwindow": [0.51],
}

CLAIMS = {
    "tempo_h36m": Claim(
        "h36m_mpjpe_256",
        "the best of GGMotion and siMLPe",
        None,
        [80, 400, 1000],
        {"average": [9.0, 55.7, 108.7]},
        ["h36m_mpjpe_all"],
    ),
    "futures_h36m": Claim(
        "h36m_dlow",
        "CoMusion, Sun and Chowdhary 2024",
        None,
        [2000],
        {"average": [0.350]},
    ),
    "ltd_h36m": Claim(
        "h36m_mpjpe_256",
        f"{_LTD}, as later papers score it; 61 is rounded",
        "ltd_h36m_paper",
        [400, 1000],
        {"average": [61, 112.7]},
    ),
    "ltd_angles_h36m": Claim(
        "h36m_euler_8",
        _LTD,
        "ltd_angles_h36m_paper",
        [80, 160, 320, 400],
        {"average": [0.27, 0.51, 0.83, 0.95]},
    ),
    "pvred_h36m": Claim(
        "h36m_euler_pvred",
        "Wang et al. 2021",
        "pvred_h36m_paper",
        [80, 400, 1000],
        {"average": [0.31, 1.03, 1.66]},
    ),
    "rnn_spl_h36m": _spl("rnn_spl_h36m_paper", 0.78, 0.69, 0.94, 1.05),
    "quaternet_spl_h36m": _spl("quaternet_spl_h36m_paper", 0.61, 0.68, 0.88, 0.91),
    "seq2seq_spl_h36m": _spl("seq2seq_sampling_spl_h36m_paper", 0.67, 0.66, 0.9, 0.99),
    "skelnet_h36m": Claim(
        "h36m_mof", _SKELNET, "skelnet_h36m_paper", [1000], {"average": [1.17]}
    ),
    "skel_tnet_h36m": Claim(
        "h36m_mof", _SKELNET, "skel_tnet_h36m_paper", [400], {"average": [0.73]}
    ),
    "symbolic_h36m": Claim(
        "h36m_mpjpe_256",
        "Tanke et al. 2019, with k = 4",
        "symbolic_h36m_paper",
        [80, 400, 1000],
        {"average": [15.8, 70.5, 124.3]},
    ),
    "ltd_cmu": Claim(
        "cmu_mpjpe_8", _LTD, "ltd_cmu_paper", [80, 400, 1000], _LTD_ON_CMU
    ),
    "ltd_angles_cmu": Claim(
        "cmu_euler_8", _LTD, "ltd_angles_cmu_paper", [80, 400, 1000], _LTD_ANGLES_ON_CMU
    ),
    "pvred_cmu": Claim(
        "cmu_euler_pvred",
        "Wang et al. 2021",
        "pvred_cmu_paper",
        [80, 400, 1000],
        _PVRED_ON_CMU,
    ),
    "skel_tnet_cmu": Claim(
        "cmu_mof", _SKELNET, "skel_tnet_cmu_paper", [400], _SKEL_TNET_ON_CMU
    ),
    "crnn_h36m": Claim(
        "h36m_mof", _SKELNET, "crnn_h36m_paper", [400], {"average": [0.76]}
    ),
    "symbolic_actions_h36m": Claim(
        "h36m_mpjpe_256",
        "Tanke et al. 2019, with their eleven labels",
        "symbolic_h36m_paper",
        [80, 400, 1000],
        {"average": [15.9, 62.3, 112.0]},
    ),
    "symbolic_amass": Claim("amass_unseen", paper_recipe="symbolic_h36m_paper"),
    "rnn_spl_amass": Claim("amass_spl", paper_recipe="rnn_spl_amass_paper"),
    "pvred_amass": _on_amass_angles("pvred_h36m_paper"),
    "skel_tnet_amass": _on_amass_angles("skel_tnet_h36m_paper"),
    "seq2seq_spl_amass": _on_amass_angles("seq2seq_sampling_spl_amass_paper"),
    "ltd_amass": Claim("amass_unseen", paper_recipe="ltd_h36m_paper"),
}
