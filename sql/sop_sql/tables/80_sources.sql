-- A row: source file. The kept, skipped and rejected rows add up to those read.
create table ingest_log (
    source varchar,  -- The source's name in the config.
    file varchar,  -- Its path, from the config's folder where possible, or its address, table or frame.
    rows_read bigint,  -- Rows of data in the file.
    rows_kept bigint,  -- Rows that count.
    rows_skipped bigint,  -- Rows of other stops, filtered rows, totals, repeats and uncounted rows.
    rows_rejected bigint,  -- Rows that could not be read. See rejected_rows.
    status varchar,  -- loaded, archived (gone from disk, still counted), duplicate or set aside.
    reason varchar,  -- Why it is a duplicate or set aside.
    rows_uncounted bigint,  -- Skipped rows whose count is empty. They are unknown and not zero.
    coverage_pct double,  -- Percent of the vehicle visits that were counted, where the format tells.
    sha256 varchar  -- The hash of its content.
);

-- A row: unreadable row, or row whose id has other values elsewhere.
create table rejected_rows (
    source varchar,  -- The source's name in the config.
    file varchar,
    line bigint,  -- The line in the file, from 1.
    reason varchar  -- What is wrong with it.
);
