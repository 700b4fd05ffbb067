"""The SQL models. `relreport.database.sql` reads them, and docs/architecture.md describes them."""
