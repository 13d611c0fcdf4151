"""The tables of a history.

Later tables stand beside the first ones, whose columns never change. So the format is still 1, and
after a rollback the first release goes on with the same file.
"""

FIRST = """
create table about (site text, session text);
create table readings (
    zone text, time real, state text, density real, peak_density real, speed real, flow real,
    pressure real, stage integer, primary key (zone, time)) without rowid;
create table lamps (
    zone text, head integer, time real, guards text, aspect text, reason text,
    primary key (zone, head, time)) without rowid;
create table alarms (
    id text primary key, zone text, boot text, code text, reason text, time real, cleared real,
    acknowledged real, acknowledged_by text);
create index alarms_by_time on alarms (time);
create table overrides (
    time real, operator text, zone text, action text, reason text, duration_s real, forced integer,
    node text, status text, answer text);
create index overrides_by_time on overrides (time);
create table heard (zone text primary key, boot text, number integer);
"""
LATER = {
    "holds": """(
        node text, code text, head integer, guards text, boot text, action text, until real,
        lost integer, primary key (node, code, head))""",
    # One for each reading that has any of these figures. People in and out are since the last.
    "counts": """(
        zone text, time real, count real, in_per_min real, out_per_min real, expected_per_min real,
        people_in real, people_out real, at_least integer, primary key (zone, time))
        without rowid""",
    "totals": """(
        time real primary key, inside real, in_per_min real, out_per_min real,
        inside_at_least integer, in_at_least integer, out_at_least integer) without rowid""",
    "suppressions": """(
        id text, time real, kind text, zone text, code text, operator text, reason text, until real,
        ended real, ended_by text, primary key (id, zone, code))""",
    # Each time that an acknowledged alarm sounded again. Its own row keeps the first answer.
    "reminders": """(
        alarm text, number integer, zone text, code text, time real, acknowledged real,
        acknowledged_by text, primary key (alarm, number))""",
}
"""Each is added to a file that lacks it, when the file is opened."""
COUNTED_READINGS = "readings left join counts using (zone, time)"
REMINDED_ALARMS = """(select *, (
    select json_group_array(json_array(number, time, acknowledged, acknowledged_by))
    from reminders where alarm = id) reminders from alarms)"""
UNANSWERED = """(acknowledged is null
    or id in (select alarm from reminders where reminders.acknowledged is null))"""
"""The condition that an alarm awaits an acknowledgement."""
