"""The text of the Leave site screen: what is left at the site, and the details of one item."""

from rich.text import Text

from lastlook.base_result import Result
from lastlook.ert.result import CheckResult
from lastlook.ert.settling.find import DOUBTS_CHECK
from lastlook.layered.result import SoundingResult
from lastlook.report.summaries import ert, sasw
from lastlook.report.summaries import soundings as sounding_text
from lastlook.report.terminal.site import SIGNS, listed_names
from lastlook.report.terminal.summary import counts
from lastlook.sasw.result import WaveResult
from lastlook.site.overview import SiteItem, SiteOverview, names_by_text
from lastlook.tui.widgets.label import plain, sentence
from lastlook.verdict import CheckStatus


def _check_lines(result: Result) -> list[str]:
    """Return each check that has not passed, and the names of the others."""
    lines = []
    for check in result.checks:
        if check.name == DOUBTS_CHECK:
            lines.append(check.detail)
        elif check.status != CheckStatus.PASSED:
            lines.append(
                f"{check.status.replace('-', ' ').capitalize()}: {check.name}. {check.detail}"
            )
    passed = [check.name for check in result.checks if check.status == CheckStatus.PASSED]
    return [*lines, f"Passed: {', '.join(passed)}."] if passed else lines


def _line_details(result: CheckResult) -> list[str]:
    """Return a line's counts of readings, and then its advice, fit, warnings and notes."""
    advice = [f"{number}. {text}" for number, text in enumerate(result.advice, 1)]
    lines = [counts(result).plain, *(advice or [ert.reassurance(result)])]
    lines += _check_lines(result)
    lines += [f"Fit: {ert.fit_line(result, timed=False)}."] if result.fit else []
    lines += [f"Warning: {sentence(text)}" for text in result.warnings]
    lines += [f"Columns: {account}" for account in ert.column_accounts(result)]
    return lines + [f"Note: {text}" for text in result.survey.notes]


def _sounding_details(result: SoundingResult) -> list[str]:
    """Return a sounding's fit, and then its site class, advice and warnings."""
    lines = [sounding_text.fit_line(result)]
    if isinstance(result, WaveResult) and result.site:
        lines.append(sentence(sasw.site_line(result)))
    lines += [fault.advice for fault in result.faults]
    lines += _check_lines(result)
    lines += [f"Warning: {sentence(text)}" for text in result.warnings]
    account = result.sounding.column_account
    return lines + ([f"Columns: {account}"] if account else [])


def item_text(item: SiteItem, banner: str) -> Text:
    """Describe a line or a sounding, without the reservations that the ``banner`` shows."""
    heading = plain(f"{SIGNS[item.verdict]} {item.name}: {item.verdict or item.state}", "bold")
    result, beside, below = item.result, "", list(item.to_do)
    if isinstance(result, CheckResult) and item.verdict:
        beside, *below = _line_details(result)
    elif isinstance(result, SoundingResult) and item.verdict:
        beside, *below = _sounding_details(result)
    elif isinstance(result, CheckResult) and item.state not in ("not started", "checking"):
        beside = f"so far {counts(result).plain}"
    if item.method == "ert" and item.verdict and not item.is_path:
        below.append("No position on a map. Give it on 8 before you pull out the electrodes.")
    below[:0] = [f"Reservation: {text}." for text in item.reservations if text not in banner]
    return Text("\n").join([heading + Text(f"   {beside}", "not bold"), *map(plain, below)])


def _block(title: str, lines: list[str]) -> list[Text]:
    return [Text("\n").join([Text(title, "bold"), *map(plain, lines)])] if lines else []


def set_aside_text(site: SiteOverview) -> list[Text]:
    """Return a paragraph on what is set aside, if anything is."""
    lines = [f"{name}: {reason}." for name, reason in site.set_aside.items()]
    return _block("Set aside (u takes one back)", lines)


def _with_names(texts: dict[str, tuple[str, ...]]) -> list[str]:
    return [f"{listed_names(names)}: {sentence(text)}" for text, names in texts.items()]


def _without_name(warning: str, name: str) -> str:
    """Take an item's name from the start of a warning, so that like warnings become equal."""
    if warning.startswith(f"{name} "):
        return f"it{warning.removeprefix(name)}"
    return warning.removeprefix(f"{name}: ")


def site_text(site: SiteOverview, banner: str) -> list[Text]:
    """Return paragraphs on the whole site. What several items share is said once."""
    tasks = [f"{number}. {text}" for number, text in enumerate(_with_names(site.to_do), 1)]
    reservations = names_by_text(
        (item.name, text) for item in site.items for text in item.reservations if text not in banner
    )
    warnings = names_by_text(
        (item.name, _without_name(text, item.name))
        for item in site.items
        for text in (item.result.warnings if item.result else ())
    )
    lines = [item for item in site.items if item.method == "ert"]
    crossings = [crossing.finding for crossing in site.crossings]
    if len(lines) > 1 and (unplaced := [item.name for item in lines if not item.is_path]):
        crossings.append(
            f"No position, so not compared: {listed_names(unplaced)}. 8 places a line."
        )
    return [
        *_block("Left to do", tasks),
        *_block("Crossings", crossings),
        *_block("Reservations", _with_names(reservations)),
        *_block("Warnings", _with_names(warnings)),
    ]
