"""Small workbooks for the tests. A row is a list of numbers, text and None."""

import struct
import zipfile

import openpyxl

SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text")
)


def save_xlsx(path, rows, hidden=(), merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for number in hidden:
        book.active.row_dimensions[number].hidden = True
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)


def save_ods(path, rows, hidden=()):
    """A tuple is a cell given as its attributes and its text."""

    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        kind = 'office:value-type="string"'
        if isinstance(value, int | float):
            kind = f'office:value-type="float" office:value="{value}"'
        elif isinstance(value, tuple):
            kind, value = value
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    padding = '<table:table-cell table:number-columns-repeated="16000"/>'
    body = "".join(
        f'<table:table-row table:visibility="{"collapse" if n in hidden else "visible"}">'
        f"{''.join(map(cell, row))}{padding}</table:table-row>"
        for n, row in enumerate(rows, start=1)
    )
    body += f'<table:table-row table:number-rows-repeated="1000000">{padding}</table:table-row>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "content.xml",
            f"<office:document-content {SPACES}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet1">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )


def save_xls(path, rows):
    """One BIFF8 worksheet, as the only stream of a compound file of 512-byte sectors."""

    def record(code, data=b""):
        return struct.pack("<HH", code, len(data)) + data

    def start(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def cell(i, j, value):
        if isinstance(value, str):
            head = struct.pack("<HHHHB", i, j, 0, len(value), 1)
            return record(0x204, head + value.encode("utf-16-le"))
        return record(0x203, struct.pack("<HHHd", i, j, 0, value))

    def entry(name, kind, child, sector, size):
        text = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", text, len(text), kind, 1, -1, -1, child, sector, size)

    end = record(0xA)
    stream = start(5) + record(0x85, struct.pack("<IHBB", 37, 0, 1, 0) + b"A") + end + start(16)
    stream += b"".join(cell(i, j, v) for i, row in enumerate(rows) for j, v in enumerate(row))
    stream = (stream + end).ljust(4096, b"\0")
    header = struct.pack(
        "<8s16x5H6x9i",
        b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
        62,
        3,
        0xFFFE,
        9,
        6,
        0,
        1,
        1,
        0,
        4096,
        -2,
        0,
        -2,
        0,
    )
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    names = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, len(stream))
    sectors = [(header + bytes(4)).ljust(512, b"\xff"), chain.ljust(512, b"\xff")]
    path.write_bytes(b"".join([*sectors, names.ljust(512, b"\0"), stream]))
