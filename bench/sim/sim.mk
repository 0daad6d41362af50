# The generated traces, which tests and other benchmarks link too.
GENERATOR_OBJECTS := $(call objects_of,bench/sim/drift.c bench/common/zipf.c)
$(BUILD)/lazycache-test: $(GENERATOR_OBJECTS)
$(BUILD)/lazycache-test: TEST_LIBS += -lzstd
$(BUILD)/lazycache-fuzz: $(call objects_of,bench/common/flags.c)
$(BUILD)/lazycache-fuzz: SERVER_LIBS += -llzma

SIM := $(BUILD)/lazycache-sim

all: $(SIM)
$(SIM): $(call objects_in,bench/sim policies) $(READER_OBJECTS)
	$(call link,$(READER_LIBS))
