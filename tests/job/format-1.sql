-- A simulated job as format 1 stores it. Never change this file: every release must open it.
PRAGMA application_id = 1280068162;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE captures (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, source TEXT NOT NULL, lines TEXT NOT NULL,
    bytes BLOB NOT NULL);
INSERT INTO "captures" VALUES(1,'2026-12-21T17:11:32.236+00:00','south','2',X'340A3020300A3120300A3220300A3320300A310A2320612062206D206E20722069700A3120342032203320313620322E350A');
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
CREATE TABLE events (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL);
INSERT INTO "events" VALUES(1,'2026-12-21T17:11:31.708+00:00','link','connected to lastlook simulator on COM3');
INSERT INTO "events" VALUES(2,'2026-12-21T17:11:31.713+00:00','note','north: 5 readings to take, with current 100 mA, voltage 200 V, pulse 0.25 s, stacks 3');
INSERT INTO "events" VALUES(3,'2026-12-21T17:11:31.751+00:00','note','all 7 contacts are good');
INSERT INTO "events" VALUES(4,'2026-12-21T17:11:31.756+00:00','run','north: from reading 1 of 5, with current 100 mA, voltage 200 V, pulse 0.25 s, stacks 3');
INSERT INTO "events" VALUES(5,'2026-12-21T17:11:31.835+00:00','run','north: ended at reading 5 of 5; transmitter off');
INSERT INTO "events" VALUES(6,'2026-12-21T17:11:31.903+00:00','verdict','north: ok.');
CREATE TABLE flags (
    reading INTEGER PRIMARY KEY REFERENCES readings, status TEXT NOT NULL, reasons TEXT NOT NULL);
INSERT INTO "flags" VALUES(1,'good','');
INSERT INTO "flags" VALUES(2,'good','');
INSERT INTO "flags" VALUES(3,'good','');
INSERT INTO "flags" VALUES(4,'good','');
INSERT INTO "flags" VALUES(5,'good','');
CREATE TABLE lines (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, method TEXT NOT NULL,
    details TEXT NOT NULL, created TEXT NOT NULL);
INSERT INTO "lines" VALUES(1,'north','ert','{}','2026-12-21T17:11:31.710+00:00');
INSERT INTO "lines" VALUES(2,'south','ert','{"polarisation": ["Phase Angle", "mrad", [0.0, 0.0]], "map_points": null, "warnings": [], "cut_off": false}','2026-12-21T17:11:32.233+00:00');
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
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, line INTEGER NOT NULL REFERENCES lines, purpose TEXT NOT NULL,
    protocol TEXT NOT NULL, token TEXT NOT NULL, device TEXT NOT NULL, instrument TEXT NOT NULL,
    settings TEXT NOT NULL, started TEXT NOT NULL, given_up INTEGER NOT NULL DEFAULT 0);
INSERT INTO "runs" VALUES(1,1,'survey','north','8b7ddc2e','open-ert','lastlook simulator','{"current": 0.1, "voltage": 200.0, "pulse": 0.25, "stacks": 3}','2026-12-21T17:11:31.711+00:00',0);
INSERT INTO "runs" VALUES(2,1,'survey','wenner-7','d6f39570','open-ert','lastlook simulator','{"current": 0.05}','2026-12-21T17:11:32.220+00:00',0);
INSERT INTO "runs" VALUES(3,2,'import','south','19de584b','','unified','{}','2026-12-21T17:11:32.234+00:00',0);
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
CREATE TRIGGER readings_are_never_changed BEFORE UPDATE ON readings
    BEGIN SELECT RAISE(ABORT, 'a raw reading is never changed'); END;
CREATE TRIGGER readings_are_never_dropped BEFORE DELETE ON readings
    BEGIN SELECT RAISE(ABORT, 'a raw reading is never dropped'); END;
COMMIT;
