# Test programs that need a binder client of raw ioctls add $(RAW_CLIENT) to their sources.
RAW_CLIENT := tests/conformance/raw/wire.c tests/conformance/raw/client.c
