"""What a saved run holds, by name. These names are the format: the classes' own may change.

A field that a run lacks takes its default, so a new field needs only a default and its name here.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from epitide.forecasting.season import Peak
from epitide.inference.block_filter import Blocks
from epitide.inference.cloud import Cloud
from epitide.inference.likelihood import Past
from epitide.inference.liu_west import LiuWestState
from epitide.inference.proposal import Ellipsoid
from epitide.inference.published import PublishedState
from epitide.inference.scouts import Scouts
from epitide.inference.smc2 import Smc2State
from epitide.inference.surface import Surface
from epitide.inference.window import Window
from epitide.model.simulator import Draws, Filters
from epitide.model.variables import Variable
from epitide.notes import Note
from epitide.prediction.estimates import EstimateRows
from epitide.prediction.outlook import Outlook
from epitide.tracking.assessment import Assessment
from epitide.tracking.group import GroupFit
from epitide.tracking.trace import Realtime, Resumption, Trace
from epitide.tracking.track import Death, Layout, RefilterState, Track
from epitide.tracking.triggers import Trigger


@dataclass(frozen=True)
class Part:
    names: str
    """As saved, parted by spaces."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    """For each saved name that is no longer the attribute's."""

    @property
    def fields(self) -> dict[str, str]:
        return {name: self.attributes.get(name, name) for name in self.names.split()}


PARTS = {
    GroupFit: Part("track assessment failure remark"),
    Track: Part(
        "end trace layouts inputs checkpoints deaths realtime refilters is_smoothed triggers"
    ),
    Trigger: Part("figure chance"),
    Trace: Part("variables estimates parameters diagnostics weights hindcasts"),
    Variable: Part("name role stream"),
    Layout: Part("columns rows"),
    Death: Part("step message"),
    Realtime: Part("first_step estimates resumption missed revised"),
    Resumption: Part("done digest start reaches"),
    RefilterState: Part("inputs settled evidence state"),
    Assessment: Part("streams informed prior posterior notes"),
    EstimateRows: Part("kind first_step estimates notes outlooks"),
    Outlook: Part("peak changes lacks_population"),
    Peak: Part("first_week chances sizes"),
    Note: Part("code text group advice whole", {"text": "finding"}),
    Draws: Part("rows count"),
    Filters: Part("states count"),
    Cloud: Part("positions log_weights filters log_evidence"),
    Smc2State: Part("cloud guide rejuvenated window scouts"),
    Scouts: Part("positions filters log_posteriors bars searched width"),
    Window: Part("length past strained"),
    Past: Part("donor_step window_step donor_positions donors surface"),
    Surface: Part("frame level slope curvature cliffs centres heights"),
    Ellipsoid: Part("mean root"),
    PublishedState: Part("cloud increments snapshots"),
    LiuWestState: Part("particles positions families log_evidence scouts"),
    Blocks: Part("anchors settled log_likelihoods log_weights log_evidence"),
}

METHOD_STATES = {
    "filter": Cloud,
    "smc2": Smc2State,
    "published": PublishedState,
    "liu-west": LiuWestState,
    "blocks": Blocks,
}
"""A method's state is saved with its name here, since its place does not tell its type."""
