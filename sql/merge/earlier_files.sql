-- earlier_files: the files that apply before the one being merged. A file is only ever compared with
-- these, so merging it again in its place gives what a rebuild would.
-- reads: files
-- kept: temp table
select * exclude (delivery) from files where position < $position
