SCALE_PROGRAM := $(BUILD)/lazycache-scale

all: $(SCALE_PROGRAM)
$(SCALE_PROGRAM): $(call objects_in,bench/scale) $(STORE_OBJECTS) \
		$(call objects_of,bench/common/zipf.c bench/common/flags.c)
	$(call link,$(SERVER_LIBS))
