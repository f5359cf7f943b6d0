"""sPyNNaker with emulated cores where a board would be.

On a virtual board sPyNNaker skips each step that needs a machine. This subclass fills those steps in. Its
loader, buffer manager and provenance reader are sPyNNaker's own, talking to emulated memory.
"""

from collections.abc import Callable, Iterator
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np
from spinn_front_end_common.interface.buffer_management import BufferManager
from spinn_front_end_common.interface.interface_functions import load_application_data_specs
from spinn_utilities.config_holder import set_config
from spinnman.transceiver.mockable_transceiver import MockableTransceiver
from spynnaker.pyNN.data import SpynnakerDataView as View
from spynnaker.pyNN.models.abstract_models import AbstractNeuronExpandable, AbstractSynapseExpandable
from spynnaker.pyNN.spinnaker import SpiNNaker
from spynnaker.pyNN.utilities.neo_buffer_database import NeoBufferDatabase

from neuromatch.base.types import Arrays
from neuromatch.errors import EngineError

from ..driver.mapping import application_placements
from ..embedded.pieces import PIECE_MARK
from ..embedded.provenance import keep_counters
from .machine import Machine
from .memory import core_field
from .memory_map import CoreField
from .router import Entry, Router


class EmulatedTransceiver(MockableTransceiver):
    """The host's access to a machine's memory."""

    def __init__(self, machine: Machine) -> None:
        super().__init__()
        self._chip = machine.chip

    def malloc_sdram(self, x: int, y: int, size: int, app_id: int, tag: int = 0) -> int:
        return self._chip(x, y).allocate(size)

    def write_memory(self, x: int, y: int, base_address: int, data: Any, **_: Any) -> tuple[int, int]:
        self._chip(x, y).write(base_address, bytes(data))
        return len(data), 0

    def read_memory(self, x: int, y: int, base_address: int, length: int, cpu: int = 0) -> bytearray:
        return bytearray(self._chip(x, y).read(base_address, length))

    def read_word(self, x: int, y: int, base_address: int, cpu: int = 0) -> int:
        return self._chip(x, y).value(base_address)

    def write_user(self, x: int, y: int, p: int, user: Any, value: int) -> None:
        self._chip(x, y).pack(core_field(p, CoreField.USER) + 4 * int(user), "I", value)

    def get_region_base_address(self, x: int, y: int, p: int) -> int:
        return self._chip(x, y).value(core_field(p, CoreField.USER))


class FirmwareSimulator(SpiNNaker):
    """What `pyNN.spiNNaker.setup` creates when the firmware engine runs.

    Args:
        machine: the cores to run on, still empty.
        after_tick: told the number of ticks done.
        options: sPyNNaker's own.
    """

    def __init__(self, machine: Machine, after_tick: Callable[[int], None], **options: Any) -> None:
        # A spynnaker.cfg in the working folder could name a real board.
        with chdir(Path.home()):
            super().__init__(**options)
        keep_counters()
        self.emulated, self._after_tick = machine, after_tick
        self._transceiver = EmulatedTransceiver(machine)

    def _execute_load_routing_tables(self, compressed: Any) -> None:  # type: ignore[misc]
        tables = {
            (table.x, table.y): [
                Entry(entry.key, entry.mask, entry.spinnaker_route)
                for entry in table.multicast_routing_entries
            ]
            for table in compressed.routing_tables
        }
        neighbours = {
            ((chip.x, chip.y), link.source_link_id): (link.destination_x, link.destination_y)
            for chip in View.get_machine().chips
            for link in chip.router.links
        }
        self.emulated.router = Router(tables, neighbours)

    def _execute_load_application_data_specification(self) -> None:
        # The system cores that speed up transfers over Ethernet have their places, but do not run.
        set_config("Machine", "enable_advanced_monitor_support", "False")
        self._data_writer.set_transceiver(self._transceiver)
        self._data_writer.set_buffer_manager(BufferManager())
        load_application_data_specs()
        for chip in self.emulated.chips.values():
            chip.open_heap()

    def _execute_neuron_expander(self) -> None:
        for placement, vertex in _placed(AbstractNeuronExpandable):
            if vertex.gen_neurons_on_machine():
                self._expand(placement, "neuron_expander.aplx", vertex.neuron_generator_region)
                vertex.read_generated_initial_values(placement)

    def _execute_synapse_expander(self) -> None:
        for placement, vertex in _placed(AbstractSynapseExpandable):
            if vertex.gen_on_machine():
                self._expand(placement, "synapse_expander.aplx", vertex.connection_generator_region)
                vertex.read_generated_connection_holders(placement)

    def _expand(self, placement: Any, binary: str, region: int) -> None:
        x, y, p = placement.location
        self._transceiver.write_user(x, y, p, 1, region)
        self.emulated.expand((x, y, p), View.get_executable_path(binary), _name(placement))

    def _execute_application_load_executables(self) -> None:
        for placement in application_placements():
            path = View.get_executable_path(placement.vertex.get_binary_file_name())
            self.emulated.boot(placement.location, path, _name(placement))

    def _execute_dsg_region_reloader(self) -> None:
        for placement in application_placements():
            if hasattr(placement.vertex, "reload_required") and placement.vertex.reload_required():
                raise EngineError("the firmware engine cannot change a cell between runs. Call setup() anew.")

    def _execute_runner(self, n_sync_steps: int, run_time: float | None) -> None:
        View.get_buffer_manager().load_initial_buffers()
        end_tick = View.get_current_run_timesteps()
        if end_tick is None:
            raise EngineError("the firmware engine cannot run for ever. Give run() a duration.")
        self.emulated.run(View.get_first_machine_time_step(), end_tick, self._after_tick)

    def _execute_buffer_extractor(self) -> None:
        View.get_buffer_manager().extract_data()
        with NeoBufferDatabase() as database:
            database.write_t_stop()

    def _execute_placements_provenance_gatherer(self) -> None:
        for placement in application_placements():
            placement.vertex.get_provenance_data_from_machine(placement)

    def _recover_from_error(self, exception: Exception) -> None:
        """There is no board to ask what went wrong; a core's error already carries its log."""

    def reset(self) -> None:
        raise EngineError("the firmware engine cannot reset. Call end() and setup() instead.")


def instruction_counts(machine: Machine) -> Arrays:
    """Under "instructions.LABEL", each population's (cores, ticks) counts, if the machine kept them."""
    counts: dict[str, list[list[int]]] = {}
    for placement in sorted(application_placements(), key=_position):
        if counted := machine.instructions[placement.location]:
            population = placement.vertex.app_vertex.label.partition(PIECE_MARK)[0]
            counts.setdefault(f"instructions.{population}", []).append(counted)
    return {name: np.array(cores) for name, cores in counts.items()}


def _position(placement: Any) -> tuple[str, int]:
    return placement.vertex.app_vertex.label, placement.vertex.vertex_slice.lo_atom


def _placed(kind: type) -> Iterator[tuple[Any, Any]]:
    return ((placement, placement.vertex) for placement in View.iterate_placements_by_vertex_type(kind))


def _name(placement: Any) -> str:
    return f"{placement.vertex.app_vertex.label}, core {placement.x},{placement.y},{placement.p}"
