# make fuzz                          each target briefly, from its seeds alone
# make fuzz SECONDS=600 ONLY=name    for that long, adding to build/fuzz/corpus/name
# make fuzz ONLY=name INPUT=file     replays what a failure left in build/fuzz/found
FUZZ_BUILD := build/fuzz
FUZZ_CFLAGS := -O1 -gline-tables-only -fno-omit-frame-pointer -fsanitize=fuzzer-no-link

# Paths through the store follow a random hash and not the input, so they would only mislead.
$(FUZZ_BUILD)/obj/server/store/%.o: override CFLAGS += -fno-sanitize=fuzzer-no-link

$(FUZZ_BUILD)/lazycache-fuzz: $(call objects_in,tests/fuzz bench/sim/read) $(GENERATOR_OBJECTS) \
		$(filter-out %/server/main.o,$(SERVER_OBJECTS))
	$(call link,-fsanitize=fuzzer -Xlinker --wrap=errx -Xlinker --wrap=input_open \
		$(SERVER_LIBS) -lz -lzstd)

.PHONY: fuzz
fuzz: | $(filter deps,$(MAKECMDGOALS))
	$(MAKE) BUILD=$(FUZZ_BUILD) CC=clang CFLAGS='$(FUZZ_CFLAGS)' SANITIZE=address,undefined \
		$(FUZZ_BUILD)/lazycache-fuzz
	@tests/fuzz/run $(FUZZ_BUILD) '$(ONLY)' '$(SECONDS)' '$(abspath $(INPUT))'
