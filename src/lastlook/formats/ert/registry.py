"""The readers of resistivity lines."""

from lastlook.ert.survey import Survey
from lastlook.formats.ert import line_tables, native_csv, r2, res2dinv, res3dinv, ubc, unified
from lastlook.formats.ert.vendors import (
    ares,
    das1,
    electra,
    geotom,
    lippmann,
    lund,
    ohmpi,
    prime,
    supersting,
    syscal,
    syscal_bin,
    terrameter,
    tigre,
    urf,
)
from lastlook.formats.reader import Registry

READERS = Registry[Survey](
    binary=[syscal_bin],
    text=[
        supersting,
        terrameter,
        syscal,
        lippmann,
        ares,
        das1,
        ohmpi,
        prime,
        lund,
        electra,
        tigre,
        urf,
        native_csv,
        line_tables,
        ubc,
        res3dinv,
        geotom,
        res2dinv,
        r2,
        unified,
    ],
)
