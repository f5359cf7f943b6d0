"""Crops of an image on hardware: a model's cells become the dictionary of the race circuit."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.limits import check_spikes, positive_integer
from ..base.plugins import DEFAULT_BACKEND
from ..base.types import Floats, Progress, no_progress
from ..coding import Code, rank_quantiles
from ..deployment.deploying import deploy, plan
from ..dictionaries.dictionary import Dictionary
from ..errors import DoesNotFitError, InputError
from ..planning.settings import Settings
from ..signals import Preprocessing, Signals, load_signals, sample_patches, training_photographs
from .bank import Bank
from .model import ImageModel, load_model
from .networks import wave_problem
from .pursuit import Pursuit
from .source import one_image

if TYPE_CHECKING:
    from ..deployment.run import Run

_DEFAULT_CROP = {"retina": 16, "v1": 8, "conv": 8}
_WAVE_CROP = {"retina": 32, "v1": 12, "conv": 16}
_SMALLEST_CROP = 2
# Planning holds a crop's atoms densely and multiplies all pairs, which takes seconds at this size.
_LARGEST_CROP, _MOST_CELLS = 64, 6000
_PIXELS_PER_SPIKE = 8
_USUAL_SPIKES = (4, 16)
# Pursuit is chaotic, so one signal's loss against float MP scatters by more than the verifier allows.
_USUAL_CROPS = 16
_CALIBRATION_CROPS = 256


def crop_problem(
    image: Any = None,
    model: Any = "retina",
    *,
    crop: int | None = None,
    kernels: Any = None,
    n_spikes: int | None = None,
    limit: int | None = None,
    circuit: str = "race",
    retina_spikes: int | None = None,
) -> tuple[Signals, Dictionary]:
    """Return the signals and dictionary with which `deploy`, `plan` and `export` code an image's centre.

    The atoms are the model's cells on the crop, in the order of `model.bank((crop, crop))`. The ladders
    are calibrated on crops from random places in the image.

    Args:
        image: a file or an array; None for the bundled photograph.
        model: "retina", "v1", "conv", or anything else that `load_model` takes.
        crop: pixels a side; by default 16 for the retina and 8 otherwise.
        kernels: as for `load_model`.
        n_spikes: for each crop; by default one for every 8 pixels, from 4 to 16.
        limit: code this many adjacent crops, one after another through the same network; by default 16.
    """
    Settings.of(circuit=circuit)
    source, model = one_image(image), load_model(model, kernels)
    if circuit == "wave":
        if crop is None and (image is None or limit is not None):
            crop = _WAVE_CROP[model.kind]
        return wave_problem(source, model, crop, limit, n_spikes, retina_spikes)
    if retina_spikes is not None:
        raise InputError("only in the wave does the retina drive V1 directly. Add --circuit wave.")
    name, pixels = source.name, source.picture.grey()
    dictionary = _crop_dictionary(model, crop, n_spikes, pixels)
    signals = load_signals({name: pixels}, dictionary).take(_USUAL_CROPS if limit is None else limit)
    account = replace(source.account, n_signals=signals.account.n_signals)
    return replace(signals, name=name, account=account), dictionary


def largest_crop(
    model: Any = "retina",
    backend: str = DEFAULT_BACKEND,
    hardware: Any = None,
    *,
    kernels: Any = None,
    progress: Progress = no_progress,
    **options: Any,
) -> int:
    """Return the side of the largest crop that `plan` accepts, with these `options`; 0 if none fits.

    It plans crops of the bundled photograph, by doubling and then bisection.
    """
    model = load_model(model, kernels)
    n_spikes = options.pop("n_spikes", None)

    def fits(side: int) -> bool:
        progress(f"planning {side}×{side}", 0, 0)
        try:
            problem = crop_problem(None, model, crop=side, n_spikes=n_spikes)
            plan(*problem, backend, hardware=hardware, resources=False, **options)
        except DoesNotFitError:
            return False
        finally:
            progress(f"planning {side}×{side}", 1, 1)
        return True

    good, bad = _SMALLEST_CROP - 1, _SMALLEST_CROP
    while fits(bad):
        good, bad = bad, 2 * bad
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if fits(middle) else (good, middle)
    return good if good >= _SMALLEST_CROP else 0


@dataclass(frozen=True, eq=False)
class Chain:
    """Two deployed layers. V1's input lines carry the retina's decoded spikes.

    Attributes:
        retina: the first run.
        v1: the second, verified as Matching Pursuit of what the retina sent.
    """

    retina: "Run"
    v1: "Run"

    @property
    def passed(self) -> bool:
        """Whether both runs are verified."""
        return self.retina.verdict.passed and self.v1.verdict.passed

    def picture(self) -> Floats:
        """The (height, width) picture in 0..1 that V1's spikes give."""
        return self.retina.task.signals.pictures(self.v1.code.reconstruct(self.v1.task.dictionary.atoms))[0]


def deploy_chain(
    image: Any = None,
    backend: str = DEFAULT_BACKEND,
    *,
    crop: int = _DEFAULT_CROP["v1"],
    v1: Any = "v1",
    n_spikes: int | None = None,
    retina_spikes: int | None = None,
    limit: int = 4 * _USUAL_CROPS,
    **options: Any,
) -> Chain:
    """Deploy the retina on a crop, and then a V1 layer that its decoded spikes drive.

    V1's input weights are the cross-correlations of the two layers' atoms: it never sees a pixel.

    Args:
        image, crop, limit: as for `crop_problem`.
        backend: as for `deploy`.
        v1: the second layer's model.
        n_spikes: of V1, for each crop.
        retina_spikes: by default twice V1's.
        **options: of `deploy`, for both layers. To keep the runs, call `save` on each.
    """
    if "out" in options:
        raise InputError("a chain is two runs. Write them with chain.retina.save and chain.v1.save.")
    if (model := load_model(v1)).kind != "v1":
        raise InputError(
            f"the second layer must be a v1 model, and {model.name} is {model.kind}. Leave v1 out."
        )
    second = _crop_dictionary(model, crop, n_spikes, one_image(image).picture.grey())
    if retina_spikes is None:
        retina_spikes = 2 * (second.n_spikes or 0)
    signals, first = crop_problem(image, "retina", crop=crop, n_spikes=retina_spikes, limit=limit)
    retina = deploy(signals, first, backend, **options)
    return Chain(retina, deploy(retina.code.dense(), second, backend, basis=first.atoms, **options))


def _crop_dictionary(model: ImageModel, crop: int | None, n_spikes: int | None, image: Floats) -> Dictionary:
    side = positive_integer(_DEFAULT_CROP[model.kind] if crop is None else crop, "the crop")
    if side < _SMALLEST_CROP:
        raise InputError(f"a crop of one pixel has no contrast to code. Use at least {_SMALLEST_CROP}.")
    if n_spikes is None:
        n_spikes = int(np.clip(side**2 // _PIXELS_PER_SPIKE, *_USUAL_SPIKES))
    check_spikes(n_spikes)
    if side > _LARGEST_CROP or len(bank := model.bank((side, side))) > _MOST_CELLS:
        raise DoesNotFitError(
            f"a {model.kind} crop of {side}×{side} is too large: the limits are {_LARGEST_CROP} pixels a "
            f"side and {_MOST_CELLS:,} cells. Use a smaller --crop, and --limit for more of them."
        )
    atoms = bank.atoms()
    steps = Preprocessing(side, whitening=model.kind == "conv")
    dictionary = Dictionary(
        atoms[atoms.any(axis=1)], n_spikes=n_spikes, preprocessing=steps, name=f"{model.name} {side}×{side}"
    )
    # A small image has too few different crops, and ladders fitted to one would give its code away.
    sources = [image] if min(image.shape) >= 2 * side and np.ptp(image) else training_photographs()
    sample = sample_patches(sources, steps, _CALIBRATION_CROPS, 0, oversample=1)
    norms = np.linalg.norm(sample, axis=1)
    if not norms.any():
        return dictionary
    return replace(dictionary, rank_quantiles=rank_quantiles(_codes(bank, sample, n_spikes), norms, None))


def _codes(bank: Bank, crops: Floats, n_spikes: int) -> Code:
    cells, coefficients = np.full((len(crops), n_spikes), -1), np.zeros((len(crops), n_spikes))
    for index, crop in enumerate(crops):
        pursuit = Pursuit(bank, n_spikes, crop)
        pursuit.fire()
        code, fired = pursuit.code(), slice(pursuit.n_fired)
        cells[index, fired], coefficients[index, fired] = code.atoms[0], code.coefficients[0]
    return Code(cells, coefficients, len(bank))
