"""The public functions that join frontends, passes and backends."""
