"""The sheets that go on the wall and into the cab, made from today's feed and a changed one."""
