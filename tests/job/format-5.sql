-- A simulated job as format 5 stores it. Never change this file: every release must open it.
PRAGMA application_id = 1280068162;
PRAGMA user_version = 5;
BEGIN TRANSACTION;
CREATE TABLE captures (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, source TEXT NOT NULL, lines TEXT NOT NULL,
    bytes BLOB NOT NULL, checksum INTEGER);
INSERT INTO "captures" VALUES(1,'2026-12-21T17:11:32.236+00:00','south','2',X'340A3020300A3120300A3220300A3320300A310A2320612062206D206E20722069700A3120342032203320313620322E350A',NULL);
INSERT INTO "captures" VALUES(2,'2026-12-22T23:19:20.172+00:00','t.csv','',X'41422F322C4D4E2F322C72686F5F610A322C302E352C35300A342C302E352C35310A382C302E352C35320A31362C302E352C35330A',NULL);
INSERT INTO "captures" VALUES(3,'2026-12-23T07:09:25.756+00:00','print-out','',X'3120342032203320382E310D0A',3703345627);
CREATE TABLE contacts (
    id INTEGER PRIMARY KEY, line INTEGER NOT NULL REFERENCES lines, electrode INTEGER NOT NULL,
    ohm REAL, time TEXT NOT NULL);
INSERT INTO "contacts" VALUES(1,1,1,569.0,'2026-12-21T17:11:31.737+00:00');
INSERT INTO "contacts" VALUES(2,1,2,775.0,'2026-12-21T17:11:31.739+00:00');
INSERT INTO "contacts" VALUES(3,1,3,626.0,'2026-12-21T17:11:31.741+00:00');
INSERT INTO "contacts" VALUES(4,1,4,484.0,'2026-12-21T17:11:31.743+00:00');
INSERT INTO "contacts" VALUES(5,1,5,693.0,'2026-12-21T17:11:31.745+00:00');
INSERT INTO "contacts" VALUES(6,1,6,1011.0,'2026-12-21T17:11:31.747+00:00');
INSERT INTO "contacts" VALUES(7,1,7,876.0,'2026-12-21T17:11:31.749+00:00');
CREATE TABLE decisions (
    id INTEGER PRIMARY KEY, line INTEGER NOT NULL REFERENCES lines, kind TEXT NOT NULL,
    reading INTEGER REFERENCES readings, electrodes TEXT NOT NULL, text TEXT NOT NULL,
    time TEXT NOT NULL, undone TEXT);
INSERT INTO "decisions" VALUES(1,1,'reject',1,'[]','','2026-12-21T17:11:32.211+00:00',NULL);
INSERT INTO "decisions" VALUES(2,1,'keep',2,'[]','','2026-12-21T17:11:32.212+00:00',NULL);
INSERT INTO "decisions" VALUES(3,1,'note',3,'[]','by the fence','2026-12-21T17:11:32.213+00:00',NULL);
INSERT INTO "decisions" VALUES(4,1,'relabel',5,'[6, 7]','','2026-12-21T17:11:32.215+00:00',NULL);
INSERT INTO "decisions" VALUES(5,1,'repair',5,'[1]','','2026-12-21T17:11:32.216+00:00',NULL);
INSERT INTO "decisions" VALUES(6,1,'reject',4,'[]','','2026-12-21T17:11:32.217+00:00','2026-12-21T17:11:32.218+00:00');
INSERT INTO "decisions" VALUES(7,2,'positions',NULL,'[]','{"name": "p.csv", "warnings": [], "crs": null, "axes": null, "accuracy": null, "part": null, "reverse": null, "parts": [{"name": "p.csv", "kind": "points", "crs": null, "named_axes": true, "label": ["1", "2", "3", "4"], "east": [0.0, 1.0, 2.0, 3.3], "north": [0.0, 0.0, 0.0, 0.0], "height": [null, null, null, null], "accuracy": [null, null, null, null], "chainage": [null, null, null, null], "time": ["", "", "", ""]}]}','2026-12-22T23:19:20.180+00:00',NULL);
INSERT INTO "decisions" VALUES(8,3,'repair',10,'[3]','noisy-electrode after 8','2026-12-24T12:51:39.479+00:00',NULL);
INSERT INTO "decisions" VALUES(9,3,'reject',NULL,'[]','{"readings": [[8, 8]], "filters": "row=2"}','2026-12-24T12:51:39.513+00:00',NULL);
INSERT INTO "decisions" VALUES(10,4,'set-aside',NULL,'[]','rain','2026-12-24T13:21:40.848+00:00',NULL);
INSERT INTO "decisions" VALUES(11,3,'steering',NULL,'[]','{"smoothing": 30, "iterations": null, "start": null, "search": null, "weights": null}','2026-12-24T13:21:40.849+00:00',NULL);
INSERT INTO "decisions" VALUES(12,3,'water',NULL,'[]','{"level": 1.5, "resistivity": 25.0}','2026-12-24T15:41:02.118+00:00',NULL);
CREATE TABLE designs (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, options TEXT NOT NULL, points TEXT NOT NULL,
    quadrupoles TEXT NOT NULL, created TEXT NOT NULL);
INSERT INTO "designs" VALUES(1,'wenner-5','{"method": null}','[[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [4.0, 0.0, 0.0], [6.0, 0.0, 0.0], [8.0, 0.0, 0.0]]','[[1, 4, 2, 3], [2, 5, 3, 4]]','2026-12-24T12:51:39.615+00:00');
CREATE TABLE events (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL);
INSERT INTO "events" VALUES(2,'2026-12-21T17:11:31.713+00:00','note','north: 5 readings to take, with current 100 mA, voltage 200 V, pulse 0.25 s, stacks 3');
INSERT INTO "events" VALUES(3,'2026-12-21T17:11:31.751+00:00','note','all 7 contacts are good');
INSERT INTO "events" VALUES(4,'2026-12-21T17:11:31.756+00:00','run','north: from reading 1 of 5, with current 100 mA, voltage 200 V, pulse 0.25 s, stacks 3');
INSERT INTO "events" VALUES(5,'2026-12-21T17:11:31.835+00:00','run','north: ended at reading 5 of 5; transmitter off');
INSERT INTO "events" VALUES(6,'2026-12-21T17:11:31.903+00:00','verdict','north: ok.');
INSERT INTO "events" VALUES(8,'2026-12-22T23:19:19.925+00:00','run','loop: from reading 1, with current 4 A, frequency 250 Hz, stacks 25');
INSERT INTO "events" VALUES(9,'2026-12-22T23:19:19.971+00:00','note','stacking ends after 3 sweeps: as many as were asked for');
INSERT INTO "events" VALUES(10,'2026-12-22T23:19:19.973+00:00','run','loop: ended; transmitter off');
INSERT INTO "events" VALUES(11,'2026-12-22T23:19:20.047+00:00','verdict','loop: ok.');
INSERT INTO "events" VALUES(13,'2026-12-22T23:19:20.115+00:00','run','spread: from reading 1, with current 50 mA, pulse 0.5 s, delay 0.3 s, stacks 4, mains 50 Hz');
INSERT INTO "events" VALUES(14,'2026-12-22T23:19:20.134+00:00','run','spread: ended; transmitter off');
INSERT INTO "events" VALUES(15,'2026-12-22T23:19:20.152+00:00','verdict','spread: remeasure. 1 spacings are still to measure, from AB/2 = 7 m on.');
CREATE TABLE flags (
    reading INTEGER PRIMARY KEY REFERENCES readings, status TEXT NOT NULL, reasons TEXT NOT NULL);
INSERT INTO "flags" VALUES(1,'good','');
INSERT INTO "flags" VALUES(2,'good','');
INSERT INTO "flags" VALUES(3,'good','');
INSERT INTO "flags" VALUES(4,'good','');
INSERT INTO "flags" VALUES(5,'good','');
CREATE TABLE header (
    id INTEGER PRIMARY KEY, field TEXT NOT NULL, text TEXT NOT NULL, time TEXT NOT NULL);
INSERT INTO "header" VALUES(1,'site','the quarry','2026-12-24T12:51:39.624+00:00');
CREATE TABLE lines (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, method TEXT NOT NULL,
    details TEXT NOT NULL, created TEXT NOT NULL);
INSERT INTO "lines" VALUES(1,'north','ert','{}','2026-12-21T17:11:31.710+00:00');
INSERT INTO "lines" VALUES(2,'south','ert','{"polarisation": ["Phase Angle", "mrad", [0.0, 0.0]], "map_points": null, "warnings": [], "cut_off": false}','2026-12-21T17:11:32.233+00:00');
INSERT INTO "lines" VALUES(3,'west','ert','{"spread": {"take_outs": 5, "rolled": 2, "rolled_before": 0, "after_reading": 8, "after_contact": 7}}','2026-12-24T12:51:39.339+00:00');
INSERT INTO "lines" VALUES(4,'west, visit 2','ert','{"first_visit": 3}','2026-12-24T12:51:39.539+00:00');
CREATE TABLE losses (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, text TEXT NOT NULL, holds_verdict INTEGER NOT NULL,
    line INTEGER REFERENCES lines, sounding INTEGER REFERENCES soundings,
    run INTEGER REFERENCES runs);
INSERT INTO "losses" VALUES(1,'2026-12-23T07:09:25.765+00:00','some contact tests may be lost',0,NULL,NULL,NULL);
CREATE TABLE positions (
    line INTEGER NOT NULL REFERENCES lines, electrode INTEGER NOT NULL,
    x REAL NOT NULL, y REAL NOT NULL, z REAL NOT NULL, PRIMARY KEY (line, electrode));
INSERT INTO "positions" VALUES(1,1,0.0,0.0,0.0);
INSERT INTO "positions" VALUES(1,2,2.0,0.0,0.0);
INSERT INTO "positions" VALUES(1,3,4.0,0.0,0.0);
INSERT INTO "positions" VALUES(1,4,6.0,0.0,0.0);
INSERT INTO "positions" VALUES(1,5,8.0,0.0,0.0);
INSERT INTO "positions" VALUES(1,6,10.0,0.0,0.0);
INSERT INTO "positions" VALUES(1,7,12.0,0.0,0.0);
INSERT INTO "positions" VALUES(2,1,0.0,0.0,0.0);
INSERT INTO "positions" VALUES(2,2,1.0,0.0,0.0);
INSERT INTO "positions" VALUES(2,3,2.0,0.0,0.0);
INSERT INTO "positions" VALUES(2,4,3.0,0.0,0.0);
INSERT INTO "positions" VALUES(3,1,0.0,0.0,0.0);
INSERT INTO "positions" VALUES(3,2,2.0,0.0,0.0);
INSERT INTO "positions" VALUES(3,3,4.0,0.0,0.0);
INSERT INTO "positions" VALUES(3,4,6.0,0.0,0.0);
INSERT INTO "positions" VALUES(3,5,8.0,0.0,0.0);
INSERT INTO "positions" VALUES(3,6,10.0,0.0,0.0);
INSERT INTO "positions" VALUES(3,7,12.0,0.0,0.0);
INSERT INTO "positions" VALUES(4,1,0.0,0.0,0.0);
INSERT INTO "positions" VALUES(4,2,2.0,0.0,0.0);
INSERT INTO "positions" VALUES(4,3,4.0,0.0,0.0);
INSERT INTO "positions" VALUES(4,4,6.0,0.0,0.0);
INSERT INTO "positions" VALUES(4,5,8.0,0.0,0.0);
CREATE TABLE readings (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL, step INTEGER NOT NULL, time TEXT NOT NULL,
    resistance REAL, more TEXT NOT NULL,
    UNIQUE (run, step), FOREIGN KEY (run, step) REFERENCES steps);
INSERT INTO "readings" VALUES(1,1,1,'2026-12-21T17:11:31.785+00:00',8.10168,'{"current": 0.1, "voltage": 0.810168, "stacking_error": 0.00169423, "contact_resistance": 1053.4, "self_potential": -0.00696425}');
INSERT INTO "readings" VALUES(2,1,2,'2026-12-21T17:11:31.793+00:00',8.01001999999999902968e+00,'{"current": 0.1, "voltage": 0.801002, "stacking_error": 0.00247117, "contact_resistance": 1468.56, "self_potential": 0.0108848}');
INSERT INTO "readings" VALUES(3,1,3,'2026-12-21T17:11:31.811+00:00',8.03862,'{"current": 0.1, "voltage": 0.803862, "stacking_error": 0.00584304, "contact_resistance": 1636.54, "self_potential": 0.00164398}');
INSERT INTO "readings" VALUES(4,1,4,'2026-12-21T17:11:31.811+00:00',7.97799999999999887023e+00,'{"current": 0.1, "voltage": 0.7978, "stacking_error": 0.00858977, "contact_resistance": 1360.63, "self_potential": 0.00188752}');
INSERT INTO "readings" VALUES(5,1,5,'2026-12-21T17:11:31.811+00:00',3.90836999999999967769e+00,'{"current": 0.1, "voltage": 0.390837, "stacking_error": 0.000546013, "contact_resistance": 1445.46, "self_potential": 0.00204238}');
INSERT INTO "readings" VALUES(6,3,1,'2026-12-21T17:11:32.236+00:00',16.0,'{"file": "south.ohm", "line": 8, "part": 0, "ip": 2.5}');
INSERT INTO "readings" VALUES(7,4,1,'2026-12-24T12:51:39.379+00:00',8.0,'{}');
INSERT INTO "readings" VALUES(8,4,2,'2026-12-24T12:51:39.379+00:00',8.0,'{}');
INSERT INTO "readings" VALUES(9,5,1,'2026-12-24T12:51:39.451+00:00',7.0,'{}');
INSERT INTO "readings" VALUES(10,5,2,'2026-12-24T12:51:39.451+00:00',7.0,'{}');
INSERT INTO "readings" VALUES(11,6,1,'2026-12-24T12:51:39.595+00:00',6.0,'{}');
INSERT INTO "readings" VALUES(12,6,2,'2026-12-24T12:51:39.595+00:00',6.0,'{}');
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, line INTEGER NOT NULL REFERENCES lines, purpose TEXT NOT NULL,
    protocol TEXT NOT NULL, token TEXT NOT NULL, device TEXT NOT NULL, instrument TEXT NOT NULL,
    settings TEXT NOT NULL, started TEXT NOT NULL, given_up INTEGER NOT NULL DEFAULT 0, rolled INTEGER NOT NULL DEFAULT 0);
INSERT INTO "runs" VALUES(1,1,'survey','north','8b7ddc2e','open-ert','lastlook simulator','{"current": 0.1, "voltage": 200.0, "pulse": 0.25, "stacks": 3}','2026-12-21T17:11:31.711+00:00',0,0);
INSERT INTO "runs" VALUES(2,1,'survey','wenner-7','d6f39570','open-ert','lastlook simulator','{"current": 0.05}','2026-12-21T17:11:32.220+00:00',0,0);
INSERT INTO "runs" VALUES(3,2,'import','south','19de584b','','unified','{}','2026-12-21T17:11:32.234+00:00',0,0);
INSERT INTO "runs" VALUES(4,3,'survey','wenner-5','a4f3c380','open-ert','open-ert simulator','{"current": 0.1}','2026-12-24T12:51:39.355+00:00',0,0);
INSERT INTO "runs" VALUES(5,3,'survey','wenner-5','ad555400','open-ert','open-ert simulator','{"current": 0.1}','2026-12-24T12:51:39.423+00:00',0,2);
INSERT INTO "runs" VALUES(6,4,'survey','wenner-5','49039d3d','open-ert','open-ert simulator','{"current": 0.1}','2026-12-24T12:51:39.571+00:00',0,0);
CREATE TABLE sounding_decisions (
    id INTEGER PRIMARY KEY, sounding INTEGER NOT NULL REFERENCES soundings, kind TEXT NOT NULL,
    row INTEGER, text TEXT NOT NULL, time TEXT NOT NULL, undone TEXT);
INSERT INTO "sounding_decisions" VALUES(1,1,'reject',2,'','2026-12-22T23:19:20.159+00:00',NULL);
INSERT INTO "sounding_decisions" VALUES(2,1,'options',NULL,'{"layers": 2, "scheme": "hybrid", "fixed": {"h1": 10.0}, "error": null, "depth": null}','2026-12-22T23:19:20.160+00:00',NULL);
INSERT INTO "sounding_decisions" VALUES(3,2,'note',NULL,'dry sand','2026-12-22T23:19:20.161+00:00',NULL);
CREATE TABLE sounding_readings (
    id INTEGER PRIMARY KEY, sounding INTEGER NOT NULL REFERENCES soundings, time TEXT NOT NULL,
    data TEXT NOT NULL);
INSERT INTO "sounding_readings" VALUES(1,1,'2026-12-22T23:19:19.931+00:00','{"current": 0.0, "values": [3.2285e-09, -3.0043e-09, 1.2899e-08, 1.8712e-09, -8.4628e-09, 5.0594e-09, 1.6159e-08, 1.0394e-08, -6.8403e-09, -1.0893e-08, -4.7519e-09, 2.7905e-10, -1.3904e-08, -1.1588e-09, -5.8443e-09, -3.0421e-09, -2.0025e-09, -1.0307e-09], "overloaded": [false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false], "longitude": 22.000000088333334, "latitude": 39.9999999, "height": 599.992, "fix": "rtk-fixed simulated", "fix_accuracy": 0.008, "fix_time": "2026-12-22T23:19:18.00Z"}');
INSERT INTO "sounding_readings" VALUES(2,1,'2026-12-22T23:19:19.934+00:00','{"current": 0.0, "values": [1.057e-08, 2.3709e-08, -2.5889e-09, 2.4375e-08, -1.0509e-08, 4.9183e-09, 1.1196e-08, 1.0318e-09, -7.2268e-09, -7.9347e-09, -3.4898e-09, 1.4868e-09, -6.0377e-09, -1.1079e-09, -7.4689e-10, 2.2469e-09, 7.898e-10, 1.158e-09], "overloaded": [false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false], "longitude": 22.000000088333334, "latitude": 39.9999999, "height": 599.992, "fix": "rtk-fixed simulated", "fix_accuracy": 0.008, "fix_time": "2026-12-22T23:19:18.00Z"}');
INSERT INTO "sounding_readings" VALUES(3,1,'2026-12-22T23:19:19.937+00:00','{"current": 0.0, "values": [-1.6789e-08, -2.9477e-09, 1.579e-08, 2.664e-08, -1.9891e-08, 2.1183e-08, 1.6678e-08, 8.5749e-09, 2.5705e-09, -2.7024e-09, 1.1116e-08, 1.3236e-08, 1.0774e-08, 6.9653e-09, 1.6764e-09, -5.0198e-09, -1.6388e-11, 2.1392e-09], "overloaded": [false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false], "longitude": 22.000000088333334, "latitude": 39.9999999, "height": 599.992, "fix": "rtk-fixed simulated", "fix_accuracy": 0.008, "fix_time": "2026-12-22T23:19:18.00Z"}');
INSERT INTO "sounding_readings" VALUES(4,1,'2026-12-22T23:19:19.940+00:00','{"current": 0.0, "values": [-3.3083e-08, 8.9858e-09, 8.6581e-09, 1.2416e-08, -1.8707e-08, -9.2585e-09, -5.4083e-09, -1.2839e-08, 1.6907e-08, -4.2691e-09, 2.5081e-09, -1.746e-09, 9.4695e-09, 6.9932e-09, 2.9709e-09, -9.1542e-09, 1.9143e-10, 2.2279e-09], "overloaded": [false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false], "longitude": 22.000000088333334, "latitude": 39.9999999, "height": 599.992, "fix": "rtk-fixed simulated", "fix_accuracy": 0.008, "fix_time": "2026-12-22T23:19:18.00Z"}');
INSERT INTO "sounding_readings" VALUES(5,1,'2026-12-22T23:19:19.952+00:00','{"current": 4.0, "values": [0.00035501, 0.00017385, 8.6492e-05, 4.4332e-05, 2.3251e-05, 1.2334e-05, 6.5235e-06, 3.4963e-06, 1.8595e-06, 9.938e-07, 5.406e-07, 2.8608e-07, 1.4927e-07, 8.7047e-08, 4.7762e-08, 2.8912e-08, 9.546e-09, 1.1884e-08], "overloaded": [false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false], "longitude": 22.000000088333334, "latitude": 39.9999999, "height": 599.992, "fix": "rtk-fixed simulated", "fix_accuracy": 0.008, "fix_time": "2026-12-22T23:19:18.00Z"}');
INSERT INTO "sounding_readings" VALUES(6,1,'2026-12-22T23:19:19.960+00:00','{"current": 4.0, "values": [0.00035291, 0.00017274, 8.6385e-05, 4.4292e-05, 2.3111e-05, 1.2277e-05, 6.5379e-06, 3.4993e-06, 1.8839e-06, 1.0178e-06, 5.5235e-07, 3.0155e-07, 1.5989e-07, 8.9148e-08, 4.5271e-08, 1.7809e-08, 1.1893e-08, 3.8646e-09], "overloaded": [false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false], "longitude": 22.000000088333334, "latitude": 39.9999999, "height": 599.992, "fix": "rtk-fixed simulated", "fix_accuracy": 0.008, "fix_time": "2026-12-22T23:19:18.00Z"}');
INSERT INTO "sounding_readings" VALUES(7,1,'2026-12-22T23:19:19.966+00:00','{"current": 4.0, "values": [0.00035456, 0.00017229, 8.7391e-05, 4.4506e-05, 2.323e-05, 1.2182e-05, 6.5677e-06, 3.5014e-06, 1.8719e-06, 1.0022e-06, 5.4451e-07, 2.8252e-07, 1.5932e-07, 8.3534e-08, 3.8948e-08, 1.3845e-08, 1.4135e-08, 5.3826e-09], "overloaded": [false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false, false], "longitude": 22.000000088333334, "latitude": 39.9999999, "height": 599.992, "fix": "rtk-fixed simulated", "fix_accuracy": 0.008, "fix_time": "2026-12-22T23:19:18.00Z"}');
INSERT INTO "sounding_readings" VALUES(8,2,'2026-12-22T23:19:20.121+00:00','{"current": 0.05, "voltage": 0.810168, "stacking_error": 0.00169, "resistance": 16.20336, "xa": -1.5, "xb": 1.5, "xm": -0.5, "xn": 0.5, "apparent_resistivity": 101.80871347894141}');
INSERT INTO "sounding_readings" VALUES(9,2,'2026-12-22T23:19:20.125+00:00','{"current": 0.05, "voltage": 0.427201, "stacking_error": 0.00247, "resistance": 8.54402, "xa": -2.0, "xb": 2.0, "xm": -0.5, "xn": 0.5, "apparent_resistivity": 100.656864240466}');
INSERT INTO "sounding_readings" VALUES(10,2,'2026-12-22T23:19:20.128+00:00','{"current": 0.05, "voltage": 0.18374, "stacking_error": 0.00584, "resistance": 3.6747999999999994, "xa": -3.0, "xb": 3.0, "xm": -0.5, "xn": 0.5, "apparent_resistivity": 101.01634097985296}');
INSERT INTO "sounding_readings" VALUES(11,2,'2026-12-22T23:19:20.132+00:00','{"current": 0.05, "voltage": 0.07978, "stacking_error": 0.00859, "resistance": 1.5956, "xa": -4.5, "xb": 4.5, "xm": -0.5, "xn": 0.5, "apparent_resistivity": 100.2545047613575}');
INSERT INTO "sounding_readings" VALUES(12,3,'2026-12-22T23:19:20.175+00:00','{"line": 2, "xa": -2.0, "xb": 2.0, "xm": -0.5, "xn": 0.5, "apparent_resistivity": 50.0, "listed": 50.0, "unreadable": false, "row": 1, "file": "t.csv"}');
INSERT INTO "sounding_readings" VALUES(13,3,'2026-12-22T23:19:20.175+00:00','{"line": 3, "xa": -4.0, "xb": 4.0, "xm": -0.5, "xn": 0.5, "apparent_resistivity": 51.0, "listed": 51.0, "unreadable": false, "row": 2, "file": "t.csv"}');
INSERT INTO "sounding_readings" VALUES(14,3,'2026-12-22T23:19:20.175+00:00','{"line": 4, "xa": -8.0, "xb": 8.0, "xm": -0.5, "xn": 0.5, "apparent_resistivity": 52.0, "listed": 52.0, "unreadable": false, "row": 3, "file": "t.csv"}');
INSERT INTO "sounding_readings" VALUES(15,3,'2026-12-22T23:19:20.175+00:00','{"line": 5, "xa": -16.0, "xb": 16.0, "xm": -0.5, "xn": 0.5, "apparent_resistivity": 53.0, "listed": 53.0, "unreadable": false, "row": 4, "file": "t.csv"}');
CREATE TABLE soundings (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, method TEXT NOT NULL,
    details TEXT NOT NULL, created TEXT NOT NULL);
INSERT INTO "soundings" VALUES(1,'loop','tdem','{"setup": {"loop": 40, "turns": 1, "offset": null, "coincident": false, "sweeps": 3, "longest": null, "along": 25}, "replaces": null, "settings": {"current": 4.0, "frequency": 250.0, "stacks": 25}, "device": "open-tdem", "instrument": "lastlook simulator", "along": 25, "systems": [{"layout": {"corners": [[-20.0, -20.0], [20.0, -20.0], [20.0, 20.0], [-20.0, 20.0]], "turns": 1, "coil": [0.0, 0.0], "receiver_loop": null}, "ramp": 6e-06, "on_time": null, "ramp_on": 3.33333e-05, "frequency": 250.0, "waveform": null, "low_pass": [[450000.0, 1.0]], "opens": 0.0, "dead_time": 0.0, "current": 4.0}], "gates": [[1.2e-05, 1.52987e-05], [1.52987e-05, 1.95043e-05], [1.95043e-05, 2.48659e-05], [2.48659e-05, 3.17015e-05], [3.17015e-05, 4.04161e-05], [4.04161e-05, 5.15263e-05], [5.15263e-05, 6.56906e-05], [6.56906e-05, 8.37487e-05], [8.37487e-05, 0.000106771], [0.000106771, 0.000136122], [0.000136122, 0.000173541], [0.000173541, 0.000221246], [0.000221246, 0.000282066], [0.000282066, 0.000359605], [0.000359605, 0.000458458], [0.000458458, 0.000584486], [0.000584486, 0.000745159], [0.000745159, 0.00095]]}','2026-12-22T23:19:19.920+00:00');
INSERT INTO "soundings" VALUES(2,'spread','ves','{"setup": {"loop": null, "turns": 1, "offset": null, "coincident": false, "sweeps": null, "longest": 7, "along": null}, "replaces": null, "settings": {"current": 0.05, "pulse": 0.5, "delay": 0.3, "stacks": 4, "mains": 50}, "device": "abem-sas", "instrument": "Terrameter SAS simulator", "along": NaN, "plan": [[1.5, 0.5], [2.0, 0.5], [3.0, 0.5], [4.5, 0.5], [7, 0.5]]}','2026-12-22T23:19:20.109+00:00');
INSERT INTO "soundings" VALUES(3,'t','ves','{"along": NaN, "problem": "", "warnings": [], "notes": [], "place": null, "device": "", "systems": [], "digest": "b56516a9f8a63f3c892f18ff503a84246d84f4f345c80bc8fd84dffefa947d58"}','2026-12-22T23:19:20.173+00:00');
CREATE TABLE spare_decisions (id INTEGER PRIMARY KEY, line, kind, reading, electrodes, text, time, undone);
INSERT INTO "spare_decisions" VALUES(1,1,'reject',1,'[]','','2026-12-21T17:11:32.211+00:00',NULL);
INSERT INTO "spare_decisions" VALUES(2,1,'keep',2,'[]','','2026-12-21T17:11:32.212+00:00',NULL);
INSERT INTO "spare_decisions" VALUES(3,1,'note',3,'[]','by the fence','2026-12-21T17:11:32.213+00:00',NULL);
INSERT INTO "spare_decisions" VALUES(4,1,'relabel',5,'[6, 7]','','2026-12-21T17:11:32.215+00:00',NULL);
INSERT INTO "spare_decisions" VALUES(5,1,'repair',5,'[1]','','2026-12-21T17:11:32.216+00:00',NULL);
INSERT INTO "spare_decisions" VALUES(6,1,'reject',4,'[]','','2026-12-21T17:11:32.217+00:00','2026-12-21T17:11:32.218+00:00');
INSERT INTO "spare_decisions" VALUES(7,2,'positions',NULL,'[]','{"name": "p.csv", "warnings": [], "crs": null, "axes": null, "accuracy": null, "part": null, "reverse": null, "parts": [{"name": "p.csv", "kind": "points", "crs": null, "named_axes": true, "label": ["1", "2", "3", "4"], "east": [0.0, 1.0, 2.0, 3.3], "north": [0.0, 0.0, 0.0, 0.0], "height": [null, null, null, null], "accuracy": [null, null, null, null], "chainage": [null, null, null, null], "time": ["", "", "", ""]}]}','2026-12-22T23:19:20.180+00:00',NULL);
INSERT INTO "spare_decisions" VALUES(8,3,'repair',10,'[3]','noisy-electrode after 8','2026-12-24T12:51:39.479+00:00',NULL);
INSERT INTO "spare_decisions" VALUES(9,3,'reject',NULL,'[]','{"readings": [[8, 8]], "filters": "row=2"}','2026-12-24T12:51:39.513+00:00',NULL);
INSERT INTO "spare_decisions" VALUES(10,4,'set-aside',NULL,'[]','rain','2026-12-24T13:21:40.848+00:00',NULL);
INSERT INTO "spare_decisions" VALUES(11,3,'steering',NULL,'[]','{"smoothing": 30, "iterations": null, "start": null, "search": null, "weights": null}','2026-12-24T13:21:40.849+00:00',NULL);
INSERT INTO "spare_decisions" VALUES(12,3,'water',NULL,'[]','{"level": 1.5, "resistivity": 25.0}','2026-12-24T15:41:02.118+00:00',NULL);
CREATE TABLE spare_designs (id INTEGER PRIMARY KEY, name, options, points, quadrupoles, created);
INSERT INTO "spare_designs" VALUES(1,'wenner-5','{"method": null}','[[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [4.0, 0.0, 0.0], [6.0, 0.0, 0.0], [8.0, 0.0, 0.0]]','[[1, 4, 2, 3], [2, 5, 3, 4]]','2026-12-24T12:51:39.615+00:00');
CREATE TABLE spare_header (id INTEGER PRIMARY KEY, field, text, time);
INSERT INTO "spare_header" VALUES(1,'site','the quarry','2026-12-24T12:51:39.624+00:00');
CREATE TABLE spare_lines (id INTEGER PRIMARY KEY, name, method, details, created);
INSERT INTO "spare_lines" VALUES(1,'north','ert','{}','2026-12-21T17:11:31.710+00:00');
INSERT INTO "spare_lines" VALUES(2,'south','ert','{"polarisation": ["Phase Angle", "mrad", [0.0, 0.0]], "map_points": null, "warnings": [], "cut_off": false}','2026-12-21T17:11:32.233+00:00');
INSERT INTO "spare_lines" VALUES(3,'west','ert','{"spread": {"take_outs": 5, "rolled": 2, "rolled_before": 0, "after_reading": 8, "after_contact": 7}}','2026-12-24T12:51:39.339+00:00');
INSERT INTO "spare_lines" VALUES(4,'west, visit 2','ert','{"first_visit": 3}','2026-12-24T12:51:39.539+00:00');
CREATE TABLE spare_losses (id INTEGER PRIMARY KEY, time, text, holds_verdict, line, sounding, run);
INSERT INTO "spare_losses" VALUES(1,'2026-12-23T07:09:25.765+00:00','some contact tests may be lost',0,NULL,NULL,NULL);
CREATE TABLE spare_positions (line, electrode, x, y, z);
INSERT INTO "spare_positions" VALUES(1,1,0.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(1,2,2.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(1,3,4.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(1,4,6.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(1,5,8.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(1,6,10.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(1,7,12.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(2,1,0.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(2,2,1.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(2,3,2.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(2,4,3.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(3,1,0.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(3,2,2.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(3,3,4.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(3,4,6.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(3,5,8.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(3,6,10.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(3,7,12.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(4,1,0.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(4,2,2.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(4,3,4.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(4,4,6.0,0.0,0.0);
INSERT INTO "spare_positions" VALUES(4,5,8.0,0.0,0.0);
CREATE TABLE spare_runs (id INTEGER PRIMARY KEY, line, purpose, protocol, token, device, instrument, settings, started, given_up, rolled);
INSERT INTO "spare_runs" VALUES(1,1,'survey','north','8b7ddc2e','open-ert','lastlook simulator','{"current": 0.1, "voltage": 200.0, "pulse": 0.25, "stacks": 3}','2026-12-21T17:11:31.711+00:00',0,0);
INSERT INTO "spare_runs" VALUES(2,1,'survey','wenner-7','d6f39570','open-ert','lastlook simulator','{"current": 0.05}','2026-12-21T17:11:32.220+00:00',0,0);
INSERT INTO "spare_runs" VALUES(3,2,'import','south','19de584b','','unified','{}','2026-12-21T17:11:32.234+00:00',0,0);
INSERT INTO "spare_runs" VALUES(4,3,'survey','wenner-5','a4f3c380','open-ert','open-ert simulator','{"current": 0.1}','2026-12-24T12:51:39.355+00:00',0,0);
INSERT INTO "spare_runs" VALUES(5,3,'survey','wenner-5','ad555400','open-ert','open-ert simulator','{"current": 0.1}','2026-12-24T12:51:39.423+00:00',0,2);
INSERT INTO "spare_runs" VALUES(6,4,'survey','wenner-5','49039d3d','open-ert','open-ert simulator','{"current": 0.1}','2026-12-24T12:51:39.571+00:00',0,0);
CREATE TABLE spare_sounding_decisions (id INTEGER PRIMARY KEY, sounding, kind, row, text, time, undone);
INSERT INTO "spare_sounding_decisions" VALUES(1,1,'reject',2,'','2026-12-22T23:19:20.159+00:00',NULL);
INSERT INTO "spare_sounding_decisions" VALUES(2,1,'options',NULL,'{"layers": 2, "scheme": "hybrid", "fixed": {"h1": 10.0}, "error": null, "depth": null}','2026-12-22T23:19:20.160+00:00',NULL);
INSERT INTO "spare_sounding_decisions" VALUES(3,2,'note',NULL,'dry sand','2026-12-22T23:19:20.161+00:00',NULL);
CREATE TABLE spare_soundings (id INTEGER PRIMARY KEY, name, method, details, created);
INSERT INTO "spare_soundings" VALUES(1,'loop','tdem','{"setup": {"loop": 40, "turns": 1, "offset": null, "coincident": false, "sweeps": 3, "longest": null, "along": 25}, "replaces": null, "settings": {"current": 4.0, "frequency": 250.0, "stacks": 25}, "device": "open-tdem", "instrument": "lastlook simulator", "along": 25, "systems": [{"layout": {"corners": [[-20.0, -20.0], [20.0, -20.0], [20.0, 20.0], [-20.0, 20.0]], "turns": 1, "coil": [0.0, 0.0], "receiver_loop": null}, "ramp": 6e-06, "on_time": null, "ramp_on": 3.33333e-05, "frequency": 250.0, "waveform": null, "low_pass": [[450000.0, 1.0]], "opens": 0.0, "dead_time": 0.0, "current": 4.0}], "gates": [[1.2e-05, 1.52987e-05], [1.52987e-05, 1.95043e-05], [1.95043e-05, 2.48659e-05], [2.48659e-05, 3.17015e-05], [3.17015e-05, 4.04161e-05], [4.04161e-05, 5.15263e-05], [5.15263e-05, 6.56906e-05], [6.56906e-05, 8.37487e-05], [8.37487e-05, 0.000106771], [0.000106771, 0.000136122], [0.000136122, 0.000173541], [0.000173541, 0.000221246], [0.000221246, 0.000282066], [0.000282066, 0.000359605], [0.000359605, 0.000458458], [0.000458458, 0.000584486], [0.000584486, 0.000745159], [0.000745159, 0.00095]]}','2026-12-22T23:19:19.920+00:00');
INSERT INTO "spare_soundings" VALUES(2,'spread','ves','{"setup": {"loop": null, "turns": 1, "offset": null, "coincident": false, "sweeps": null, "longest": 7, "along": null}, "replaces": null, "settings": {"current": 0.05, "pulse": 0.5, "delay": 0.3, "stacks": 4, "mains": 50}, "device": "abem-sas", "instrument": "Terrameter SAS simulator", "along": NaN, "plan": [[1.5, 0.5], [2.0, 0.5], [3.0, 0.5], [4.5, 0.5], [7, 0.5]]}','2026-12-22T23:19:20.109+00:00');
INSERT INTO "spare_soundings" VALUES(3,'t','ves','{"along": NaN, "problem": "", "warnings": [], "notes": [], "place": null, "device": "", "systems": [], "digest": "b56516a9f8a63f3c892f18ff503a84246d84f4f345c80bc8fd84dffefa947d58"}','2026-12-22T23:19:20.173+00:00');
CREATE TABLE spare_steps (run, step, a, b, m, n, PRIMARY KEY (run, step)) WITHOUT ROWID;
INSERT INTO "spare_steps" VALUES(1,1,1,4,2,3);
INSERT INTO "spare_steps" VALUES(1,2,2,5,3,4);
INSERT INTO "spare_steps" VALUES(1,3,3,6,4,5);
INSERT INTO "spare_steps" VALUES(1,4,4,7,5,6);
INSERT INTO "spare_steps" VALUES(1,5,1,7,3,5);
INSERT INTO "spare_steps" VALUES(2,1,1,4,2,3);
INSERT INTO "spare_steps" VALUES(2,2,2,5,3,4);
INSERT INTO "spare_steps" VALUES(3,1,1,4,2,3);
INSERT INTO "spare_steps" VALUES(4,1,1,4,2,3);
INSERT INTO "spare_steps" VALUES(4,2,2,5,3,4);
INSERT INTO "spare_steps" VALUES(5,1,3,6,4,5);
INSERT INTO "spare_steps" VALUES(5,2,4,7,5,6);
INSERT INTO "spare_steps" VALUES(6,1,1,4,2,3);
INSERT INTO "spare_steps" VALUES(6,2,2,5,3,4);
CREATE TABLE spare_unread_files (id INTEGER PRIMARY KEY, time, state, path, cause, reason);
INSERT INTO "spare_unread_files" VALUES(1,'2026-12-24T13:21:40.844+00:00','unread','/site/a.ohm','it ends early','');
INSERT INTO "spare_unread_files" VALUES(2,'2026-12-24T13:21:40.845+00:00','unread','/site/b.ohm','it ends early','');
INSERT INTO "spare_unread_files" VALUES(3,'2026-12-24T13:21:40.846+00:00','set-aside','/site/b.ohm','it ends early','a test file');
CREATE TABLE steps (
    run INTEGER NOT NULL REFERENCES runs, step INTEGER NOT NULL,
    a INTEGER NOT NULL, b INTEGER NOT NULL, m INTEGER NOT NULL, n INTEGER NOT NULL,
    PRIMARY KEY (run, step)) WITHOUT ROWID;
INSERT INTO "steps" VALUES(1,1,1,4,2,3);
INSERT INTO "steps" VALUES(1,2,2,5,3,4);
INSERT INTO "steps" VALUES(1,3,3,6,4,5);
INSERT INTO "steps" VALUES(1,4,4,7,5,6);
INSERT INTO "steps" VALUES(1,5,1,7,3,5);
INSERT INTO "steps" VALUES(2,1,1,4,2,3);
INSERT INTO "steps" VALUES(2,2,2,5,3,4);
INSERT INTO "steps" VALUES(3,1,1,4,2,3);
INSERT INTO "steps" VALUES(4,1,1,4,2,3);
INSERT INTO "steps" VALUES(4,2,2,5,3,4);
INSERT INTO "steps" VALUES(5,1,3,6,4,5);
INSERT INTO "steps" VALUES(5,2,4,7,5,6);
INSERT INTO "steps" VALUES(6,1,1,4,2,3);
INSERT INTO "steps" VALUES(6,2,2,5,3,4);
CREATE TABLE track (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, longitude REAL NOT NULL, latitude REAL NOT NULL,
    height REAL, quality TEXT NOT NULL, accuracy REAL NOT NULL, satellites INTEGER NOT NULL,
    simulated INTEGER NOT NULL);
INSERT INTO "track" VALUES(1,'2026-12-22T23:19:18.00Z',2.20000000883333335366e+01,39.9999999,599.992,'rtk-fixed',0.008,18,1);
CREATE TABLE unread_files (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, state TEXT NOT NULL, path TEXT NOT NULL,
    cause TEXT NOT NULL, reason TEXT NOT NULL);
INSERT INTO "unread_files" VALUES(1,'2026-12-24T13:21:40.844+00:00','unread','/site/a.ohm','it ends early','');
INSERT INTO "unread_files" VALUES(2,'2026-12-24T13:21:40.845+00:00','unread','/site/b.ohm','it ends early','');
INSERT INTO "unread_files" VALUES(3,'2026-12-24T13:21:40.846+00:00','set-aside','/site/b.ohm','it ends early','a test file');
CREATE TRIGGER readings_are_never_changed BEFORE UPDATE ON readings
    BEGIN SELECT RAISE(ABORT, 'a raw reading is never changed'); END;
CREATE TRIGGER readings_are_never_dropped BEFORE DELETE ON readings
    BEGIN SELECT RAISE(ABORT, 'a raw reading is never dropped'); END;
CREATE INDEX readings_of_a_sounding ON sounding_readings (sounding);
CREATE TRIGGER soundings_are_never_changed BEFORE UPDATE ON sounding_readings
    BEGIN SELECT RAISE(ABORT, 'a raw reading is never changed'); END;
CREATE TRIGGER soundings_are_never_dropped BEFORE DELETE ON sounding_readings
    BEGIN SELECT RAISE(ABORT, 'a raw reading is never dropped'); END;
CREATE TRIGGER spare_lines_insert AFTER INSERT ON lines
    BEGIN INSERT OR REPLACE INTO spare_lines (id, name, method, details, created) VALUES (new.id, new.name, new.method, new.details, new.created); END;
CREATE TRIGGER spare_lines_update AFTER UPDATE ON lines
    BEGIN INSERT OR REPLACE INTO spare_lines (id, name, method, details, created) VALUES (new.id, new.name, new.method, new.details, new.created); END;
CREATE TRIGGER spare_positions_insert AFTER INSERT ON positions
    BEGIN INSERT OR REPLACE INTO spare_positions (rowid, line, electrode, x, y, z) VALUES (new.rowid, new.line, new.electrode, new.x, new.y, new.z); END;
CREATE TRIGGER spare_positions_update AFTER UPDATE ON positions
    BEGIN INSERT OR REPLACE INTO spare_positions (rowid, line, electrode, x, y, z) VALUES (new.rowid, new.line, new.electrode, new.x, new.y, new.z); END;
CREATE TRIGGER spare_steps_insert AFTER INSERT ON steps
    BEGIN INSERT OR REPLACE INTO spare_steps (run, step, a, b, m, n) VALUES (new.run, new.step, new.a, new.b, new.m, new.n); END;
CREATE TRIGGER spare_steps_update AFTER UPDATE ON steps
    BEGIN INSERT OR REPLACE INTO spare_steps (run, step, a, b, m, n) VALUES (new.run, new.step, new.a, new.b, new.m, new.n); END;
CREATE TRIGGER spare_decisions_insert AFTER INSERT ON decisions
    BEGIN INSERT OR REPLACE INTO spare_decisions (id, line, kind, reading, electrodes, text, time, undone) VALUES (new.id, new.line, new.kind, new.reading, new.electrodes, new.text, new.time, new.undone); END;
CREATE TRIGGER spare_decisions_update AFTER UPDATE ON decisions
    BEGIN INSERT OR REPLACE INTO spare_decisions (id, line, kind, reading, electrodes, text, time, undone) VALUES (new.id, new.line, new.kind, new.reading, new.electrodes, new.text, new.time, new.undone); END;
CREATE TRIGGER spare_soundings_insert AFTER INSERT ON soundings
    BEGIN INSERT OR REPLACE INTO spare_soundings (id, name, method, details, created) VALUES (new.id, new.name, new.method, new.details, new.created); END;
CREATE TRIGGER spare_soundings_update AFTER UPDATE ON soundings
    BEGIN INSERT OR REPLACE INTO spare_soundings (id, name, method, details, created) VALUES (new.id, new.name, new.method, new.details, new.created); END;
CREATE TRIGGER spare_sounding_decisions_insert AFTER INSERT ON sounding_decisions
    BEGIN INSERT OR REPLACE INTO spare_sounding_decisions (id, sounding, kind, row, text, time, undone) VALUES (new.id, new.sounding, new.kind, new.row, new.text, new.time, new.undone); END;
CREATE TRIGGER spare_sounding_decisions_update AFTER UPDATE ON sounding_decisions
    BEGIN INSERT OR REPLACE INTO spare_sounding_decisions (id, sounding, kind, row, text, time, undone) VALUES (new.id, new.sounding, new.kind, new.row, new.text, new.time, new.undone); END;
CREATE TRIGGER spare_losses_insert AFTER INSERT ON losses
    BEGIN INSERT OR REPLACE INTO spare_losses (id, time, text, holds_verdict, line, sounding, run) VALUES (new.id, new.time, new.text, new.holds_verdict, new.line, new.sounding, new.run); END;
CREATE TRIGGER spare_losses_update AFTER UPDATE ON losses
    BEGIN INSERT OR REPLACE INTO spare_losses (id, time, text, holds_verdict, line, sounding, run) VALUES (new.id, new.time, new.text, new.holds_verdict, new.line, new.sounding, new.run); END;
CREATE TRIGGER spare_runs_insert AFTER INSERT ON runs
    BEGIN INSERT OR REPLACE INTO spare_runs (id, line, purpose, protocol, token, device, instrument, settings, started, given_up, rolled) VALUES (new.id, new.line, new.purpose, new.protocol, new.token, new.device, new.instrument, new.settings, new.started, new.given_up, new.rolled); END;
CREATE TRIGGER spare_runs_update AFTER UPDATE ON runs
    BEGIN INSERT OR REPLACE INTO spare_runs (id, line, purpose, protocol, token, device, instrument, settings, started, given_up, rolled) VALUES (new.id, new.line, new.purpose, new.protocol, new.token, new.device, new.instrument, new.settings, new.started, new.given_up, new.rolled); END;
CREATE TRIGGER spare_designs_insert AFTER INSERT ON designs
    BEGIN INSERT OR REPLACE INTO spare_designs (id, name, options, points, quadrupoles, created) VALUES (new.id, new.name, new.options, new.points, new.quadrupoles, new.created); END;
CREATE TRIGGER spare_designs_update AFTER UPDATE ON designs
    BEGIN INSERT OR REPLACE INTO spare_designs (id, name, options, points, quadrupoles, created) VALUES (new.id, new.name, new.options, new.points, new.quadrupoles, new.created); END;
CREATE TRIGGER spare_header_insert AFTER INSERT ON header
    BEGIN INSERT OR REPLACE INTO spare_header (id, field, text, time) VALUES (new.id, new.field, new.text, new.time); END;
CREATE TRIGGER spare_header_update AFTER UPDATE ON header
    BEGIN INSERT OR REPLACE INTO spare_header (id, field, text, time) VALUES (new.id, new.field, new.text, new.time); END;
CREATE TRIGGER spare_unread_files_insert AFTER INSERT ON unread_files
    BEGIN INSERT OR REPLACE INTO spare_unread_files (id, time, state, path, cause, reason) VALUES (new.id, new.time, new.state, new.path, new.cause, new.reason); END;
CREATE TRIGGER spare_unread_files_update AFTER UPDATE ON unread_files
    BEGIN INSERT OR REPLACE INTO spare_unread_files (id, time, state, path, cause, reason) VALUES (new.id, new.time, new.state, new.path, new.cause, new.reason); END;
COMMIT;
