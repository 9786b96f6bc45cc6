"""CSV and TSV of any size, through Arrow's parser.

Arrow is handed one block of whole lines at a time. Its own streaming reader would stop for good at
the first ragged line or cut gzip, could not name a line, and reads ahead on other threads.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.csv

from armswing.errors import InputError
from armswing.recordings.cells.numbers import MISSING, is_number
from armswing.recordings.reading import Notes
from armswing.recordings.source import Source
from armswing.recordings.tables import large_table
from armswing.recordings.tables.encoding import decoded
from armswing.recordings.tables.large_table import Batch, Sheet
from armswing.recordings.tables.layout import (
    HeaderScore,
    Layout,
    Row,
    find_layout,
    split_rows,
    too_many_cells,
)

_CHARACTERS_PER_ROW = 48  # Sizes a block; only memory depends on it.
_LONGEST_LINE = 1 << 24
_NULLS = [spelling for word in MISSING for spelling in (word, word.upper(), word.title())]


def text_sheet(source: Source, score: HeaderScore, encoding: str | None) -> Sheet:
    """Open a text table. The arguments and errors are those of `find_layout`."""
    layout = find_layout(source, score, encoding)
    lines = round(source.content_size() / layout.bytes_per_row)
    return Sheet(
        name=source.name,
        format="tsv" if layout.delimiter == "\t" else "csv",
        columns=layout.columns,
        rows=max(lines - layout.skip_lines, 0),
        batches=partial(_batches, source, layout),
        decimal_marks=layout.decimal_marks,
        title=layout.title,
    )


def _batches(
    source: Source, layout: Layout, wanted: Sequence[int], notes: Notes
) -> Iterator[Batch]:
    for line, block in _blocks(source, layout, notes):
        block = layout.without_terminators(block)
        cells = _by_arrow(block, layout, wanted)
        if cells:
            yield Batch(cells, partial(_line_of, block, line))
            continue
        rows = list(_tidy_rows(source.name, block, line, layout, notes))
        if rows:
            cells = [
                pa.array([row.cells[at] or None for row in rows], pa.string()) for at in wanted
            ]
            yield Batch(cells, partial(_listed_line, [row.line for row in rows]))


def _blocks(source: Source, layout: Layout, notes: Notes) -> Iterator[tuple[int, str]]:
    """Whole lines below the header, with the number of the first."""
    cuts: list[bool] = []
    pieces = decoded(source.pieces(on_cut=lambda: cuts.append(True)), layout.encoding)
    line = 1 + layout.skip_lines
    held: list[str] = []
    size = 0
    for piece in _skipping(pieces, layout.skip_lines):
        held.append(piece)
        size += len(piece)
        if size < large_table.CHUNK_ROWS * _CHARACTERS_PER_ROW:
            continue
        text = "".join(held)
        end = _last_row_end(text)
        held = [text[end:]]
        size = len(text) - end
        if size > _LONGEST_LINE:
            raise InputError(f"{source.name}, line {line} does not end: is this a table?")
        if end:
            yield line, text[:end]
            line += text.count("\n", 0, end)
    text = "".join(held)
    end = text.rfind("\n") + 1
    if cuts or _is_cut(text[end:], layout):
        notes.add(f"{source.name} is cut short; its unfinished last line was left out")
        text = text[:end]
    if text:
        yield line, text


def _skipping(pieces: Iterator[str], lines: int) -> Iterator[str]:
    for piece in pieces:
        while lines and piece:
            _, newline, piece = piece.partition("\n")
            lines -= len(newline)
        yield piece


def _last_row_end(text: str) -> int:
    """Not inside a quoted cell that spans lines, unless a stray quotation mark never closes."""
    end = text.rfind("\n") + 1
    if '"' not in text or text.count('"', 0, end) % 2 == 0:
        return end
    start = end
    for _ in range(100):
        start = text.rfind("\n", 0, max(start - 1, 0)) + 1
        if text.count('"', start, end) % 2:
            return start
    return end


def _is_cut(last: str, layout: Layout) -> bool:
    """Whether a last line without a line end stops short of a whole row."""
    if last.count('"') % 2:
        return True
    row = next(split_rows(last, layout.delimiter), None)
    if row is None:
        return False
    width = max((at + 1 for at, column in enumerate(layout.columns) if column.text), default=0)
    ends_in_a_number = is_number(row.cells[-1] + "0") and not is_number(row.cells[-1])
    return len(row.cells) < width or ends_in_a_number


def _by_arrow(block: str, layout: Layout, wanted: Sequence[int]) -> list[Any] | None:
    """The wanted columns as text, or None if the block is not a plain grid of data."""
    if not _may_be_a_grid(block, layout):
        return None
    width = _width(block, layout)
    beyond_header = range(len(layout.columns), width)
    kept = [str(at) for at in sorted({*wanted, *beyond_header})]
    content = block.encode(errors="replace")
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(
                use_threads=False,
                block_size=len(content) + 1,
                column_names=[str(at) for at in range(width)],
            ),
            pyarrow.csv.ParseOptions(delimiter=layout.delimiter, newlines_in_values='"' in block),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(kept, pa.string()),
                include_columns=kept,
                null_values=["NaN", *_NULLS],
                strings_can_be_null=True,
            ),
        )
    except (pa.ArrowInvalid, pa.ArrowKeyError):
        return None
    if not len(table) or any(table[str(at)].null_count < len(table) for at in beyond_header):
        return None
    return [table[str(at)].combine_chunks() for at in wanted]


def _may_be_a_grid(block: str, layout: Layout) -> bool:
    """Not with spaces for a delimiter, an open quotation mark, a comment or a repeated header."""
    if layout.delimiter == " " or ('"' in block and block.count('"') % 2):
        return False
    first_name = next((column.text for column in layout.columns if column.text), "")
    has_header = not first_name.isdigit() and _starts_a_line(block, first_name + layout.delimiter)
    return not (has_header or _starts_a_line(block, "#"))


def _width(block: str, layout: Layout) -> int:
    """Some devices end each row, or only the header, with a delimiter."""
    first_line = block[: block.find("\n")]
    cells = first_line.count(layout.delimiter) + 1
    width = len(layout.columns)
    if cells == width + 1 and first_line.endswith(layout.delimiter):
        return cells
    if cells == width - 1 and not layout.columns[-1].text:
        return cells
    return width


def _starts_a_line(block: str, text: str) -> bool:
    # One character is found much faster than several, and most blocks lack it.
    return text[0] in block and (block.startswith(text) or f"\n{text}" in block)


def _tidy_rows(
    name: str, block: str, first_line: int, layout: Layout, notes: Notes
) -> Iterator[Row]:
    """The slow way, for a block with ragged rows, comments or a repeated header."""
    header = [column.text for column in layout.columns]
    width = len(header)
    for row in split_rows(block, layout.delimiter, first_line):
        cells = row.cells
        if cells == header or (cells[0].startswith("#") and len(cells) != width):
            continue
        if len(cells) == 1 and width > 1 and cells[0][0] not in "0123456789+-.":
            notes.add("Lines of text among the rows were left out: {}")
        elif any(cells[width:]):
            raise too_many_cells(name, row, width)
        else:
            yield Row(row.line, cells + [""] * (width - len(cells)))


def _line_of(block: str, first_line: int, row: int) -> str:
    filled = []
    quotes = 0
    for at, text in enumerate(block.split("\n")):
        if text and quotes % 2 == 0:
            filled.append(at)
        quotes += text.count('"')
    return f"line {first_line + filled[min(row, len(filled) - 1)]}"


def _listed_line(lines: list[int], row: int) -> str:
    return f"line {lines[row]}"
