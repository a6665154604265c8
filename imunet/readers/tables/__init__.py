"""The first stage: the bytes of any file, folder or archive to tables of cells."""
