"""A prediction and a trajectory result, as one number. Their errors have different causes, so they partly cancel."""

import math
from dataclasses import replace

from iondrift.descriptors.prediction import Prediction
from iondrift.transport.zero_field.cross_section import CrossSection

_SHARED = 0.5  # the correlation of the two misses, since both hold the measurement's own error


def blended(prediction: Prediction, trajectories: CrossSection) -> Prediction:
    """The geometric mean, weighted by the two intervals. `trajectories` must have one."""
    assert trajectories.ccs_high_90_A2
    own_reach = math.log(prediction.ccs_high_90_A2 / prediction.ccs_A2)
    other_reach = math.log(trajectories.ccs_high_90_A2 / trajectories.ccs_A2)
    share = own_reach**2 / (own_reach**2 + other_reach**2)  # of the trajectories
    own, other = (1 - share) * own_reach, share * other_reach
    reach = math.sqrt(own**2 + other**2 + 2 * _SHARED * own * other)
    on_users_scale = 1 + (prediction.library_offset_percent or prediction.instrument_offset_percent or 0) / 100
    ccs_A2 = prediction.ccs_A2 ** (1 - share) * (on_users_scale * trajectories.ccs_A2) ** share
    return replace(
        prediction,
        ccs_A2=ccs_A2,
        ccs_error_A2=ccs_A2 * prediction.ccs_error_A2 / prediction.ccs_A2 * reach / own_reach,
        ccs_low_90_A2=ccs_A2 * math.exp(-reach),
        ccs_high_90_A2=ccs_A2 * math.exp(reach),
        descriptor_ccs_A2=prediction.ccs_A2,
        trajectory_ccs_A2=trajectories.ccs_A2,
        trajectory_ccs_error_A2=trajectories.ccs_error_A2,
        warnings=tuple(dict.fromkeys([*prediction.warnings, *trajectories.warnings])),
        citations=(*prediction.citations, *trajectories.citations),
    )
