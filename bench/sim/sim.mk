# The generated traces, which tests and other benchmarks link too.
GENERATOR_OBJECTS := $(call objects_of,bench/sim/drift.c bench/common/zipf.c)
$(BUILD)/lazycache-test: $(GENERATOR_OBJECTS)
$(BUILD)/lazycache-test: TEST_LIBS += -lzstd
$(BUILD)/lazycache-fuzz: SERVER_LIBS += -llzma

SIM := $(BUILD)/lazycache-sim

all: $(SIM)
$(SIM): $(call objects_in,bench/sim policies) $(call objects_of,bench/common/flags.c \
		bench/common/zipf.c protocol/number.c protocol/words.c \
		$(addprefix server/base/,hash.c log.c memory.c random.c))
	$(call link,-ljemalloc -lz -llzma -lzstd -lm)
