"""Whole images as spikes: the retina and V1 of Perrinet et al. (2004), and convolutional kernels."""

from .animation import write_animation
from .bank import Bank
from .crops import crop_problem
from .encoding import encode_image
from .files import load_image_code, save_image_code
from .image_code import ImageCode
from .largest import largest_crop
from .model import ImageModel, load_model
from .picture import plot_model
from .training import learn_model
from .two_layers import Chain, deploy_chain

__all__ = [
    "Bank",
    "Chain",
    "ImageCode",
    "ImageModel",
    "crop_problem",
    "deploy_chain",
    "encode_image",
    "largest_crop",
    "learn_model",
    "load_image_code",
    "load_model",
    "plot_model",
    "save_image_code",
    "write_animation",
]
