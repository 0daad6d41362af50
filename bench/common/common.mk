# What the load generator and the null server both stand on.
LINK_OBJECTS := $(call objects_of,$(wildcard bench/common/link*.c) bench/common/flags.c \
	protocol/buffer.c protocol/number.c server/base/memory.c server/base/log.c)
LINK_LIBS := -ljemalloc -luring -lm

# What the simulator and the load generator both read traces with.
READER_OBJECTS := $(call objects_in,bench/sim/read) $(call objects_of,bench/sim/drift.c \
	bench/sim/keys.c bench/common/flags.c bench/common/zipf.c protocol/number.c protocol/words.c \
	$(addprefix server/base/,hash.c log.c memory.c random.c))
READER_LIBS := -ljemalloc -lz -llzma -lzstd -lm
