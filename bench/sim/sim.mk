# The generated traces, which tests and other benchmarks link too.
GENERATOR_OBJECTS := $(call objects_of,bench/sim/drift.c bench/sim/zipf.c)
$(BUILD)/lazycache-test: $(GENERATOR_OBJECTS)
