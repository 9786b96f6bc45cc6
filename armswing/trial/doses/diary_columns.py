"""What each column of a diary means, by its name and its cells. A tie is left to the user."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC
from enum import Enum

from armswing.errors import InputError
from armswing.recordings import ColumnName, Table
from armswing.recordings.cells.times import ZERO_DATE
from armswing.recordings.options import DiaryOptions
from armswing.recordings.tables.large_table import column_position, listed
from armswing.registry import lists
from armswing.trial.doses import missed
from armswing.trial.doses.drugs import UNRELATED

USUAL_NAMES = {
    "participant": lists.PARTICIPANT,
    "time": ("taken_at", "time", "timestamp", "datetime", "dose_time", "time_taken"),
    "date": ("date", "day"),
    "zone": ("timezone", "zone", "tz"),
    "drug": ("drug", "medication", "medicine"),
    "amount": ("amount_mg", "dose_mg", "mg"),
    "taken": missed.TAKEN,
    "missed": missed.MISSED,
}


def _any_word(*stems: str) -> re.Pattern[str]:
    """Finds, in a column's key, a word that begins with one of these. `$` ends the word."""
    return re.compile(rf"(?:^|_)(?:{'|'.join(' '.join(stems).split())})".replace("$", "(?![a-z])"))


_TAKING = _any_word("take took intake actual administ given ingest swallow")
_DOSING = _any_word("dos[ei] dosage meds?$ medic drug pill tablet capsule levodopa")
_PLANNING = _any_word("remind schedul due$ plan prescri alarm expect target notif next$ last$")
_ENTERING = _any_word(
    "entry enter creat submi record log upload sync modif updat complet receiv report saved",
    "edit export form$ survey",
)
_TIMING = _any_word("time datetime at$ when$ clock hour")
_DATING = _any_word("date day$")
_FORM_OF_A_TIME = re.compile(
    r"(?:date)?time(?:stamp)?|stamp|date|day|at|when|clock|hour|of|the|what|diary|value"
    r"|utc|gmt|local|iso|unix|epoch|hh|mm|ss|hhmm|dd|yyyy|\d+h?"
)
_DRUG = _any_word("drug medic meds?$ substance compound cmtrt$")
_ABOUT_A_DRUG = _any_word("unit class form route id$ code note comment freq status reason state")
_KNOWN_DRUG = re.compile("|".join(("dopa", "sinemet", "stalevo", "rytary", *UNRELATED)), re.I)
_AMOUNT = _any_word("amount dose dosage strength")
_STATE = re.compile(r"(?:good |bad )?(?:on|off)\b(?! time).{0,40}|asleep|awake|.{0,20}dyskines.*")
_SYMPTOM = _any_word("state$ on_off$ off$ asleep dyskines score rating severity updrs symptom")
_BOOKKEEPING = _any_word(
    "id$ no$ nr$ num count quantity qty amount instance complete row line index day week visit",
    "site cent[er] arm$ group event version unnamed",
)


class Meaning(Enum):
    """Each value is how a dry run says it."""

    PARTICIPANT = "the participant"
    TIME = "when the dose was taken"
    DUE = "when the dose was due, used for one that was missed"
    DATE = "the date of the dose"
    HALF = "the half of the day"
    ZONE = "the time zone"
    DRUG = "the drug"
    AMOUNT = "the amount in mg"
    ANSWER = "whether the dose was taken"
    SAME_TIME = "not used: the same time, written another way"
    ENTRY = "not used: when the row was entered"
    OTHER_TIME = "not used: another time"
    STATE = "not used: a state or a score"
    UNUSED = "not used"


class _Whose(Enum):
    """What a column of times or dates is the time of. The first three can be a dose's."""

    INTAKE = 0
    DOSE = 1
    UNSAID = 2
    PLAN = 3
    ENTRY = 4
    OTHER = 5


@dataclass(frozen=True)
class Columns:
    """A diary's header, understood."""

    meanings: dict[ColumnName, Meaning]
    """Every column, in the file's order."""
    times_are_of_doses: bool
    """The name of the time's column says so, or the user did."""

    def all(self, *meanings: Meaning) -> list[ColumnName]:
        return [column for column, own in self.meanings.items() if own in meanings]

    def one(self, meaning: Meaning) -> ColumnName | None:
        return next(iter(self.all(meaning)), None)


def understand(table: Table, options: DiaryOptions) -> Columns:
    """Give each column its meaning.

    Raises:
        InputError: None holds the participant or the time, or several could be the time or drug.
    """
    found = {table.require(*lists.PARTICIPANT): Meaning.PARTICIPANT}

    def rest() -> list[ColumnName]:
        return [column for column in table.columns if column not in found]

    def mark(meaning: Meaning, columns: Iterable[ColumnName | None]) -> None:
        found.update({column: meaning for column in columns if column and column not in found})

    mark(Meaning.ZONE, [table.find(*USUAL_NAMES["zone"])])
    mark(Meaning.HALF, [c for c in lists.half_columns(table) if not _holds_times(table, c)])
    mark(Meaning.AMOUNT, [_amount_column(table, rest())])
    found |= _times(table, rest(), options.time_column)
    time = next(column for column, meaning in found.items() if meaning is Meaning.TIME)
    mark(Meaning.DATE, [_date_column(table, rest())])
    mark(Meaning.STATE, [column for column in rest() if _holds_states(table, column)])
    mark(Meaning.ANSWER, filter(missed.is_answer, rest()))
    mark(Meaning.DRUG, [_drug_column(table, rest(), options.drug_column)])
    mark(Meaning.STATE, [column for column in rest() if _holds_scores(table, column)])

    says_so = _whose(table, time) in (_Whose.INTAKE, _Whose.DOSE)
    meanings = {column: found.get(column, Meaning.UNUSED) for column in table.columns}
    return Columns(meanings, times_are_of_doses=says_so or bool(options.time_column))


def _times(table: Table, columns: list[ColumnName], named: str | None) -> dict[ColumnName, Meaning]:
    """The meaning of each column of times. Exactly one is the time of the dose."""
    clocks = [column for column in columns if _holds_times(table, column)]
    whose = {column: _whose(table, column) for column in clocks}
    best = min(whose.values(), key=lambda each: each.value, default=_Whose.OTHER)
    if named:
        rivals = [_named(table, named, "--time-column")]
    elif not clocks:
        rivals = [table.require(*USUAL_NAMES["time"], *USUAL_NAMES["date"])]
    elif best.value > _Whose.UNSAID.value:
        raise InputError(
            f"{table.name} has times in {listed(clocks)}, but none says when a dose was taken. "
            "If one does, name it as the column of times (--time-column)"
        )
    else:
        rivals = [column for column in clocks if whose[column] is best]
    time = _one_clock(table, rivals)
    if time is None:
        raise InputError(
            f"{table.name}: each of {listed(rivals)} could be when the dose was taken. Name the "
            "column of times (--time-column), or give each dose a row of its own"
        )

    meanings = dict.fromkeys(clocks, Meaning.OTHER_TIME)
    meanings |= {c: Meaning.ENTRY for c in clocks if whose[c] is _Whose.ENTRY or _is_stamp(c)}
    plans = [column for column in clocks if whose[column] is _Whose.PLAN]
    if not plans and whose.get(time) is _Whose.INTAKE:  # as with Time beside Taken
        plans = [c for c in clocks if whose[c] in (_Whose.DOSE, _Whose.UNSAID) and not _is_stamp(c)]
    if due := _one_clock(table, plans):
        meanings |= dict.fromkeys(plans, Meaning.SAME_TIME) | {due: Meaning.DUE}
    return meanings | dict.fromkeys(rivals, Meaning.SAME_TIME) | {time: Meaning.TIME}


def _whose(table: Table, column: ColumnName) -> _Whose:
    key = column.key
    has_a_status = key.replace("_timestamp", "_complete") in {c.key for c in table.columns} - {key}
    if has_a_status:  # a form's own two columns, whatever the form is called
        return _Whose.ENTRY
    if _PLANNING.search(key) and not _TAKING.search(key):
        return _Whose.PLAN
    if _TAKING.search(key) and not _PLANNING.search(key):
        return _Whose.INTAKE
    if _ENTERING.search(key):
        return _Whose.ENTRY
    if _DOSING.search(key):
        return _Whose.DOSE
    return _Whose.OTHER if _telling_words(column) else _Whose.UNSAID


def _is_stamp(column: ColumnName) -> bool:
    """Beside the dose's own time, a timestamp is the form's."""
    return "stamp" in column.key


def _telling_words(column: ColumnName) -> list[str]:
    """What a name says, apart from how its times are written."""
    words = re.findall(r"[^\W\d_]+|\d+h?", column.key)
    return [word for word in words if not _FORM_OF_A_TIME.fullmatch(word)]


def _one_clock(table: Table, columns: list[ColumnName]) -> ColumnName | None:
    """Of columns that all tell one time, that which states its zone. None if they differ."""
    if len(columns) < 2:
        return next(iter(columns), None)
    with_zone = [column for column in columns if _states_its_zone(table, column)]
    names = {(*_telling_words(c), *re.findall(r"(?<!\d)\d(?!\d)", c.key)) for c in columns}
    differ_only_in_form = len(names) == 1 and names != {()} and len(with_zone) == 1
    if differ_only_in_form or all(_agree(table, columns[0], other) for other in columns[1:]):
        return (with_zone or columns)[0]
    return None


def _states_its_zone(table: Table, column: ColumnName) -> bool:
    cells = map(lists.time_text, _filled(table, column))
    return bool(column.zone) or all(re.search(r":\d\d.*(Z|[-+]\d\d:?\d\d)", c) for c in cells)


def _agree(table: Table, first: ColumnName, second: ColumnName) -> bool:
    """To the minute, on every row. If only one states its zone, by whole quarters of an hour."""
    date = _date_column(
        table, [column for column in table.columns if column not in (first, second)]
    )
    try:
        moments = [lists.moments_in(table, column, date) for column in (first, second)]
    except InputError:
        return False
    offsets_min = set()
    for a, b in zip(*moments, strict=True):
        if a and b:
            apart = a.replace(tzinfo=UTC, second=0) - b.replace(tzinfo=UTC, second=0)
            offsets_min.add(round(apart.total_seconds() / 60))
        elif a or b:
            return False
    if _states_its_zone(table, first) == _states_its_zone(table, second):
        return offsets_min <= {0}
    is_one_zone = max(offsets_min, default=0) - min(offsets_min, default=0) in (0, 60)
    return is_one_zone and all(each % 15 == 0 and abs(each) <= 14 * 60 for each in offsets_min)


def _holds_times(table: Table, column: ColumnName) -> bool:
    cells = _filled(table, column)
    is_named_so = bool(_TIMING.search(column.key)) or column.key == "taken"
    if is_named_so:  # Elsewhere, 8.30 and 1300 are numbers.
        cells = list(map(lists.time_text, cells))
    clocks = [cell for cell in cells if re.match(r"[^:]{0,40}\d(:\d\d|T\d{6})", cell)]
    if _DATING.search(column.key) and not is_named_so:
        is_all_midnight = all(re.search(r"[ T](0?0:00|12:00(:00)? ?AM)", cell) for cell in clocks)
        if is_all_midnight or _has_times_of_day(table):
            return False
    return bool(clocks) and (is_named_so or 2 * len(clocks) > len(cells))


def _has_times_of_day(table: Table) -> bool:
    """Whether any column has times that need a date."""
    alone = re.compile(rf"(?:{ZERO_DATE})?\d\d?:\d\d")
    timing = [c for c in table.columns if _TIMING.search(c.key) or _DOSING.search(c.key)]
    return any(alone.match(lists.time_text(cell)) for c in timing for cell in _filled(table, c))


def _date_column(table: Table, columns: list[ColumnName]) -> ColumnName | None:
    dated = [
        column
        for column in columns
        if _DATING.search(column.key) and _whose(table, column).value <= _Whose.UNSAID.value
        if any(len(cell) > 4 and re.search(r"\d", cell) for cell in _filled(table, column))
    ]
    best = min((_whose(table, column).value for column in dated), default=None)
    rivals = [column for column in dated if _whose(table, column).value == best]
    rivals = [column for column in rivals if "date" in column.key] or rivals
    if len({tuple(table.text(column)) for column in rivals}) > 1:
        raise InputError(f"{table.name}: each of {listed(rivals)} could be the date: keep one")
    return next(iter(rivals), None)


def _amount_column(table: Table, columns: list[ColumnName]) -> ColumnName | None:
    def is_in_mg(column: ColumnName) -> bool:
        cells = _filled(table, column)
        unit = "(?:mg)?" if column.unit == "mg" else "mg"
        return bool(cells) and all(re.fullmatch(rf"[\d.,]+ ?{unit}", c.lower()) for c in cells)

    in_mg = [column for column in columns if _AMOUNT.search(column.key) and is_in_mg(column)]
    return table.find(*USUAL_NAMES["amount"]) or (in_mg[0] if len(in_mg) == 1 else None)


def _drug_column(table: Table, columns: list[ColumnName], named: str | None) -> ColumnName | None:
    if named:
        return None if named.lower() == "none" else _named(table, named, "--drug-column")
    texts = [c for c in columns if _holds_names(table, c) and not _ABOUT_A_DRUG.search(c.key)]
    by_name = [column for column in texts if _DRUG.search(column.key)]
    by_cells = [column for column in texts if _names_drugs(table, column)]
    rivals = by_name or by_cells
    if len({tuple(table.text(column)) for column in rivals}) > 1:
        raise InputError(
            f"{table.name}: each of {listed(rivals)} could be the drug. "
            "Name the column of drugs (--drug-column)"
        )
    if rivals:
        return rivals[0]
    coded = [column for column in columns if column.key in USUAL_NAMES["drug"]]  # as 1, 2 and 3
    return next((c for c in coded if not all(map(missed.is_yes_or_no, _filled(table, c)))), None)


def _holds_names(table: Table, column: ColumnName) -> bool:
    cells = _filled(table, column)
    return any(re.search(r"[^\W\d_]", cell) and not missed.is_yes_or_no(cell) for cell in cells)


def _names_drugs(table: Table, column: ColumnName) -> bool:
    """A mere `Name` is a drug's if one person has several. Otherwise it may be their own."""
    cells = _filled(table, column)
    if 2 * sum(bool(_KNOWN_DRUG.search(cell)) for cell in cells) >= len(cells):
        return all(len(cell.split()) <= 5 for cell in cells)
    people = lists.texts(table, lists.PARTICIPANT)
    pairs = {pair for pair in zip(people, table.text(column), strict=True) if pair[1]}
    return column.key == "name" and len(pairs) > len({person for person, _ in pairs})


def _holds_states(table: Table, column: ColumnName) -> bool:
    cells = _filled(table, column)
    return 2 * sum(bool(_STATE.fullmatch(cell.lower())) for cell in cells) > len(cells)


def _holds_scores(table: Table, column: ColumnName) -> bool:
    """By its name, or because it holds small numbers that count neither tablets nor rows."""
    cells = _filled(table, column)
    if not cells or _SYMPTOM.search(column.key):
        return bool(cells)
    if not column.key or _DOSING.search(column.key) or _BOOKKEEPING.search(column.key):
        return False
    return len(set(cells)) > 1 and all(re.fullmatch(r"-?\d\d?([.,]\d+)?|100", c) for c in cells)


def _named(table: Table, name: str, flag: str) -> ColumnName:
    return table.columns[column_position(table.name, table.columns, name, flag)]


def _filled(table: Table, column: ColumnName) -> Sequence[str]:
    return [cell for cell in table.text(column) if cell]
