"""One small survey, written the way each instrument or program writes it."""

import numpy as np

from tests import earths

X = np.arange(8) * 2.0
QUADRUPOLES = np.array(
    [(i, i + 1, i + n + 1, i + n + 2) for n in (1, 2, 3) for i in range(1, 7 - n)]
)
RESISTANCE = np.round(earths.resistances(earths.two_layers(100, 30, 3), X, QUADRUPOLES), 5)
K = 1 / earths.resistances(earths.half_space(1), X, QUADRUPOLES)
ROWS = [(*X[q - 1], r, k * r) for q, r, k in zip(QUADRUPOLES, RESISTANCE, K, strict=True)]


def syscal():
    head = ",El-array,Spa.1,Spa.2,Spa.3,Spa.4,Rho ,Dev., M  ,Sp  ,Vp  ,In  ,Vab ,Name,Date\n"
    return head + "".join(
        f",Dipole Dipole,{a:.2f},{b:.2f},{m:.2f},{n:.2f},{rho:.2f},0.4,3.25,-6.4,{200 * r:.3f},"
        "200.00,400,L1,28/09/2017 11:53:41\n"
        for a, b, m, n, r, rho in ROWS
    )


def terrameter():
    axes = "\t".join(f"{role}({axis})" for role in "ABMN" for axis in ("x", "y", "z", "adr"))
    head = (
        "Filename: C:\\field\\line.txt\nProject name: Pr\u00e9\n\nSettings\n"
        "\t- IP_WindowSecList: 0.01 0.02 0.06\n\n"
        f"Time\tMeasID\tDPID\tChannel\t{axes}\tNote\tI(mA)\tUout(V)\tU(V)\tR(Ohm)\tVar(%)\t"
        "Rho-a(Ohm-m)\tIP #1(mV/V)\tIP #2(mV/V)\n"
    )
    rows = "".join(
        f"2021-12-03 13:50:30\t1\t{i}\t1\t"
        + "".join(f"{x:g}\t0\t0\t9\t" for x in row[:4])
        + f"\t200\t400\t{row[4] / 5:.7g}\t{row[4]}\t0.4\t{row[5]:.5g}\t8\t4\t\n"
        for i, row in enumerate(ROWS)
    )
    log = "\n" + "-" * 79 + "\nMeasurement log:\n2021-12-03 12:52:43\t\t50.1\t\tMeasuring done\n"
    return head + rows + log


def supersting(unit="meter", extra=",Cmd=1,HV=346,Cyk=1"):
    head = (
        "Advanced Geosciences, Inc. SuperSting R8-IP Resistivity meter. S/N: SS0 Type: 3D\n"
        f"Firmware version: 01.03 Survey period: 20091124 Records: {len(ROWS)}\nUnit: {unit}\n"
    )
    return head + "".join(
        f"{i:4d},USER   ,20091124,09:08:26,{row[4]: .6E},   4,200,{row[5]: .5E},X0       ,"
        + ",".join(f"{x: .5E}, 0.00000E+00, 0.00000E+00" for x in row[:4])
        + f"{extra}\n"
        for i, row in enumerate(ROWS, 1)
    )


def res2dinv(tail="0\n0\n0\n0\n"):
    head = "Line 1\n2.0\n11\n0\nType of measurement (0=app. resistivity,1=resistance)\n1\n"
    rows = "".join(f"4 {a} 0.0 {b} 0.0 {m} 0.0 {n} 0.0 {r}\n" for a, b, m, n, r, _ in ROWS)
    return f"{head}{len(ROWS)}\n1\n0\n{rows}{tail}"


def unified():
    points = "".join(f"{x} 0.0\n" for x in X)
    rows = "".join(
        f"{a} {b} {m} {n} {r}\n" for (a, b, m, n), r in zip(QUADRUPOLES, RESISTANCE, strict=True)
    )
    return f"{len(X)}# electrodes\n# x z\n{points}{len(ROWS)}\n# a b m n r\n{rows}"


FORMATS = {
    "syscal-csv": syscal,
    "abem-ls-txt": terrameter,
    "agi-stg": supersting,
    "res2dinv": res2dinv,
    "unified": unified,
}
