"""Everything that opens a port: uploading, measuring and downloading."""
