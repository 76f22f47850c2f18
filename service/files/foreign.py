"""Formats that are not read, told by name and with a way to convert them."""

import re

from service.files.source import Source
from worker.failures import Unreadable

FORMATS = (
    "CSV, TSV or whitespace text, xlsx, xls, ods, Parquet, .npy, .npz, .mat (v4 to v7.3), HDF5, "
    "Matrix Market or WAV"
)

_FROM_R = "in R, save it with write.csv(x, 'data.csv')"
_SPECTRA = "export the spectra as CSV, with a row for each sample"
_SIGMF = (
    "is a SigMF recording; in Python, save sigmf.fromfile(name).read_samples().T with numpy.save"
)
_UNPACK = "unpack it, or use zip or gzip"
# By how the content starts, read as Latin-1.
_BY_CONTENT = {
    r"\x80[\x02-\x05]": "is a pickle, which is never loaded; save it with to_csv or numpy.save",
    r"RD[XAB][23]\n|[XB]\n\0\0|A\n[23]\n\d": f"is in R's own format (.rds or .RData); {_FROM_R}",
    r"(?is)\s*(\$\$[^\n]*\s*)*##\s*(TITLE|JCAMP).*##\s*(JCAMP|XYDATA|XYPOINTS|DATA ?TYPE)": (
        f"is JCAMP-DX; {_SPECTRA}, or convert them with the Python package jcamp"
    ),
    r'(?s)\s*\{.*"core:\w+"|.{0,99}\.sigmf-|(?=.{257}ustar).*sigmf': _SIGMF,
    r"\s*[{\[]\s*[\"\[{]": "is JSON, which goes in the body or in a part named problem",
    r"Octave-1-": "is in Octave's binary format; save it with `save -v7`",
    r"\s*<(?![\d .]|LO[DQ])": "is HTML or XML; in a spreadsheet, save it as xlsx or CSV",
    r"%PDF": "is a PDF; export the table itself, as CSV or xlsx",
    r"\n\n\xfe\xfe": f"is a Bruker OPUS file; {_SPECTRA}",
    r"Spectral (Data|Exte) File": f"is a Thermo OMNIC file; {_SPECTRA}",
    r"PEPE": f"is a PerkinElmer spectrum; {_SPECTRA}",
    r"ENVI\s": "is an ENVI header; load the image with the Python package spectral, and save .npy",
    r"ARROW1|FEA1": "is Arrow or Feather; save it as Parquet",
    r"\$FL[23]": "is an SPSS file; export it as CSV",
    r"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "is a SAS data set; export it as CSV",
    r"CDF[\x01\x02\x05]": "is classic NetCDF; convert it to HDF5 with `nccopy -k nc4`",
    r"TDSm": "is a LabVIEW TDMS file; export it as CSV, or with the Python package npTDMS",
    r"SIMPLE  =": "is FITS; load it with astropy, and save the array with numpy.save",
    r"SQLite format 3": "is an SQLite database; export the table as CSV",
    r"(?s)fLaC|OggS|ID3[\x02-\x04]|\xff\xfb|.{4}ftypM4A|FORM.{4}AIF": (
        "is sound in another format than WAV; convert it, as with `ffmpeg -i FILE sound.wav`"
    ),
    r"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": (
        f"is packed with bzip2, xz or zstd; {_UNPACK}. If it is an .rds or .RData: {_FROM_R}"
    ),
    r"(?s)7z\xbc\xaf|Rar!\x1a|.{257}ustar": f"is a 7z, RAR or tar archive; {_UNPACK}",
}
# These have no mark of their own.
_BY_NAME = {
    r"\.sigmf(-data|-meta)?": _SIGMF,
    r"\.spc": f"is a Galactic SPC file; {_SPECTRA}",
    r"\.dta": "is a Stata file; export it as CSV",
    r"\.(c?f32|cf64|cfile|iq|cs16|cu8|bin|raw)": (
        "holds raw samples with no type or shape; load them with numpy.fromfile, and save .npy"
    ),
}
_BINARY = re.compile(r"[\x01-\x08\x0e-\x19]")


def refuse_foreign(source: Source, head: str) -> None:
    """Returns if a file that starts with `head` may be a table."""
    text = head.rstrip("\0") or head
    # Fixed-width exports leave a NUL after a text.
    is_binary = _BINARY.search(text) or 20 * text.count("\0") > len(text)
    causes = [cause for start, cause in _BY_CONTENT.items() if re.match(start, head)]
    if is_binary or (re.search(r"(?i)\.(sigmf-meta|dta)$", source.name) and causes):
        name = source.name.casefold()
        causes[:0] = (cause for end, cause in _BY_NAME.items() if re.search(f"{end}$", name))
    if causes or is_binary:
        cause = causes[0] if causes else f"is in no known format; files may be {FORMATS}"
        raise source.error(cause, Unreadable)
