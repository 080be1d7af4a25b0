"""The small survey of samples.py, as further instruments write it. All have 200 mA and 2 kOhm."""

import struct

from tests.samples import QUADRUPOLES, RESISTANCE, ROWS, K, X

KEY = "QQ1 ZZ2 JJ3 WW4"
NUMBERED = [(*q, r) for q, r in zip(QUADRUPOLES.tolist(), RESISTANCE.tolist(), strict=True)]
ELECTRODES = "x,y,z\n" + "".join(f"{x},0.0,0.0\n" for x in X)


def syscal_bin(runs=(ROWS,), names=(b"L1",) * 9):
    data = bytearray(b"\x02\x00\x00\x80\x08".ljust(1029, b"\0"))
    for rows, name in zip(runs, names, strict=False):
        for number, (*places, ohm, rho) in enumerate(rows, 1):
            record = bytearray(304)
            struct.pack_into("<h", record, 2, 3)
            struct.pack_into("<h", record, 12, 1)
            struct.pack_into("<4f", record, 16, *places)
            struct.pack_into("<6f", record, 64, -6.4, 200 * ohm, 200, rho, 3.25, 0.4)
            struct.pack_into("<H12s", record, 250, number, name)
            struct.pack_into("<2f", record, 276, 2.0, 400)
            struct.pack_into("<d", record, 296, 43006.5)
            data += record
    return bytes(data)


def lippmann():
    return (
        "* Data file >line.tx0<\n* Version info ********\n"
        f"* Program registration * User >A survey firm< * software key >{KEY}<\n"
        "* Electrode positions ********\n"
        + "".join(
            f"* Electrode [{i:3}] x y z (m) = {x:.3f} 0.000 0.000\n" for i, x in enumerate(X, 1)
        )
        + "* Data ********\n* num A B M N I U dU phi f Time U(Tx)\n* mA mV % mrad Hz hh:mm:ss V\n"
    ) + "".join(
        f"{i} {a} {b} {m} {n} 200.0 {200 * r:.4f} 0.4 3.25 2.50 13:21:21 400.0\n"
        for i, (a, b, m, n, r) in enumerate(NUMBERED, 1)
    )


def ares():
    return (
        "Device: ARES II\nElectrode distance: 2.0 m\nMeasured data:\n"
        "C1[el]\tC2[el]\tP1[el]\tP2[el]\tArray\tUout[V]\tI[mA]\tU[mV]\tEP[mV]\tSt-dev[%]\n"
    ) + "".join(
        f"{a - 1}\t{b - 1}\t{m - 1}\t{n - 1}\tDD\t400.0\t200.0\t{200 * r:.4f}\t-6.4\t0.4\n"
        for a, b, m, n, r in NUMBERED
    )


def das1():
    return (
        "#IVersion 11 DAS-1\n#elec_start\n"
        + "".join(f"003,{i:02} +{x:.3f} +.000 +.000 +.000 {i}\n" for i, x in enumerate(X, 1))
        + "#elec_end\n#data_res_col= 10\n#data_std_res_col= 11\n#data_i_curr_col= 12\n"
        "#data_contact_r_col= 13\n#data_start\n! ID A B M N\n"
        + "".join(
            f"{i:06} 003,{a:02} 003,{b:02} 003,{m:02} 003,{n:02} {r:+} {0.004 * abs(r):.9f} "
            "+200.0 +2000.0 20171105_101010\n"
            for i, (a, b, m, n, r) in enumerate(NUMBERED, 1)
        )
        + "#data_end\n"
    )


def ohmpi(names="time,a,b,m,n,vmn_[mV],iab_[mA],r_[Ohm],r_std_[%],rab_[kOhm]"):
    return f"{names}\n" + "".join(
        f"2025-08-25T23:15:16,{a},{b},{m},{n},{200 * r:.4f},200.0,{r},0.4,2.0\n"
        for a, b, m, n, r in NUMBERED
    )


def old_ohmpi():
    return ohmpi("time,A,B,M,N,Vmn [mV],I [mA],R [Ohm],R_std [%],R_ab [kOhm]")


def prime():
    names = "line_number calc_res calc_res_error c1_no c2_no p1_no p2_no meas_current_mag"
    names += " meas_contact_resistance time error_code"
    head = "# Prime:\tRX Ver.1\nsite_name:\tline\n" + "\t".join(f"pt_{n}:" for n in names.split())
    return f"{head}\n" + "".join(
        f"{i}\t{r}\t4.0\t{a}\t{b}\t{m}\t{n}\t200.0\t2000.0\t2023-01-06T18:01:05\t0x00\n"
        for i, (a, b, m, n, r) in enumerate(NUMBERED, 1)
    )


def electra():
    return (
        "Default\n#Created by Electra Manager\n#X\tY\tZ\n"
        + "".join(f"{x:.2f}\t0.00\t0.00\n" for x in X)
        + "#Meas.\tStatus\tA\tB\tM\tN\tI(AB)\tV(MN)\tZ(AB)\n"
    ) + "".join(
        f"{i}\tE\t{a}\t{b}\t{m}\t{n}\t200.00\t{abs(200 * r):.4f}\t2000.0\n"
        for i, (a, b, m, n, r) in enumerate(NUMBERED, 1)
    )


def lund():
    return (
        "0 { first station coordinate }\n2019-11-22 13:06:38 ver. 2.12\n2 { spacing }\n"
        f"1 {{ protocol files }}\nDIPDIP 5\nDIPDIP.ORG\n{len(ROWS)} 1\n0\n2019-11-22 13:06:48\n"
    ) + "".join(f" {a:g} {b:g} {m:g} {n:g} {r:.6E} 0.4 1 1\n" for a, b, m, n, r, _ in ROWS)


def r2():
    return f"{len(ROWS)}\n" + "".join(
        f"{i} {a} {b} {m} {n} {r}\n" for i, (a, b, m, n, r) in enumerate(NUMBERED, 1)
    )


def e4d():
    points = "".join(f"{i} {x} 0.0 0.0 1\n" for i, x in enumerate(X, 1))
    return f"{len(X)}\n{points}\n{len(ROWS)}\n" + "".join(
        f"{i} {a} {b} {m} {n} {r} 0.01\n" for i, (a, b, m, n, r) in enumerate(NUMBERED, 1)
    )


def geotom():
    """An index array has B before A, so its readings are positive."""
    return (
        f"//- Kabel I: normal\nDipol1\n 2.000\n 3\n{len(ROWS)}\n0\n0\n"
        + "".join(
            f" {a:.3f} 2.000 {(m - b) / 2:g} {k * r:.5f}  ;  200.000 {abs(200 * r):.4f}  0.4\n"
            for (a, b, m, _, r, _), k in zip(ROWS, K, strict=True)
        )
        + "0\n0\n0\n"
    )


FORMATS = {
    "lippmann-tx0": lippmann,
    "ares-2dm": ares,
    "mpt-das1": das1,
    "ohmpi-csv": ohmpi,
    "prime": prime,
    "electra": electra,
    "abem-lund": lund,
    "r2": r2,
    "e4d": e4d,
    "geotom": geotom,
}
WITHOUT_POSITIONS = ("ohmpi-csv", "prime", "r2")
