"""The limits on the means over all signals, and their three exceptions."""

from ..hardware.description import Tolerance
from .findings import Findings, apart, percent
from .quality import Quality, added_energy


def check_means(quality: Quality, tolerance: Tolerance, usual_loss_db: float, distinct: float) -> Findings:
    """Hold the greedy measures and the loss against `tolerance`.

    Args:
        usual_loss_db: the limit on the loss before it was widened for a small sample.
        distinct: the mean share of a signal's energy that tells it apart from the others.
    """
    found, energy = Findings(), energy_in_words(distinct)
    negligible = f"up to {percent(tolerance.negligible_energy)} is negligible"

    ungreedy, at_stake = _ungreedy(quality, tolerance), quality.available_energy / distinct
    if at_stake > tolerance.negligible_energy:
        found.failures += [f"{clause}." for clause in ungreedy]
    else:
        reason = f"the best choices together would take only {percent(at_stake)} of {energy}; {negligible}"
        found.exceptions += [f"{clause}. That is accepted, because {reason}." for clause in ungreedy]

    loss, limit = quality.loss_db, tolerance.max_loss_db
    excess = added_energy(quality) / distinct
    crossed = limit if loss > limit else usual_loss_db
    clause = f"The loss against float MP is {apart(loss, crossed, 2)} dB; the tolerance is {crossed:.3g} dB"
    if loss > limit and excess > tolerance.negligible_energy:
        found.failures.append(f"{clause}.")
    elif loss > limit:
        # Where float MP leaves almost nothing, a ratio says little about the code.
        found.exceptions.append(
            f"{clause}. That is accepted, because the code leaves only {percent(excess)} more of {energy} "
            f"than float MP does; {negligible}."
        )
    elif loss > usual_loss_db:
        found.exceptions.append(
            f"{clause} for a large sample. That is accepted, because the mean of so few signals scatters: "
            f"their limit is widened to {limit:.3g} dB."
        )
    return found


def energy_in_words(distinct: float) -> str:
    """What a share of energy is a share of."""
    return "a signal's energy" if distinct == 1 else "the energy that tells signals apart"


def _ungreedy(quality: Quality, tolerance: Tolerance) -> list[str]:
    ratio, least = 100 * quality.choice_ratio, 100 * tolerance.min_choice_ratio
    error, most = 100 * quality.amplitude_error, 100 * tolerance.max_amplitude_error
    clauses = []
    if ratio < least:
        clauses.append(
            f"Not greedy: the chosen atoms reach {apart(ratio, least, 1)}% of the best correlation; "
            f"the tolerance is {least:g}%"
        )
    if error > most:
        clauses.append(f"Amplitudes are off by {apart(error, most, 1)}%; the tolerance is {most:g}%")
    return clauses
