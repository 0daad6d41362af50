# What the load generator and the null server both stand on.
LINK_OBJECTS := $(call objects_of,$(wildcard bench/common/link*.c) bench/common/flags.c \
	protocol/buffer.c protocol/number.c server/base/memory.c server/base/log.c)
LINK_LIBS := -ljemalloc -luring -lm
