"""The volume under lines that were inverted together."""

from rich.text import Text

from lastlook.report.planes import Slices
from lastlook.report.terminal.planes import plane_key, slices_text
from lastlook.site.together import JointModel
from lastlook.tui.widgets.plots import Section


class JointVolume(Section):
    joint: JointModel | None = None

    def show_model(self, model: JointModel | None) -> None:
        """Show a model, or else hide this widget."""
        self.display = model is not None
        if model is not self.joint:
            self.joint, self._cut = model, None
            self.slices = Slices(model.survey, model.volume) if model else None
            self._repaint_if_changed()

    def paint(self, width: int, height: int) -> list[Text]:
        if not (self.joint and (slices := self.slices)):
            return []
        lines = slices_text(slices, self._cut or slices.best, width, height - 1, self.coloured)
        title = f"{len(self.joint.lines)} lines, misfit {slices.volume.fit.rms_percent:.1f} %"
        key = plane_key(slices.ends, width, self.coloured, has_faults=False)
        return [self.heading(title, width, key), *lines]
