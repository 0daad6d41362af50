# make fuzz                          each target briefly and repeatably, from its seeds alone
# make fuzz SECONDS=600 ONLY=name    for that long, adding to build/fuzz/corpus/name
# make fuzz ONLY=name INPUT=file     replays what a failure left in build/fuzz/found
FUZZ_BUILD := build/fuzz
FUZZ_CFLAGS := -O1 -gline-tables-only -fno-omit-frame-pointer -fsanitize=fuzzer-no-link \
	-DCLOCK_IS_SIMULATED
FUZZ_WRAPPED := errx input_open getrandom random_next random_below memory_resident \
	urcu_memb_call_rcu uplink_stand_by

# Paths through the store follow a hash and not the input, so they would only mislead.
$(FUZZ_BUILD)/obj/server/store/%.o: override CFLAGS += -fno-sanitize=fuzzer-no-link

# The linker cannot redirect these, since libFuzzer needs the real ones for its limits.
$(FUZZ_BUILD)/obj/server/base/clock.o: override CFLAGS += -Dclock_gettime=world_time
$(FUZZ_BUILD)/obj/server/stats/process_info.o: override CFLAGS += -Dgetrusage=world_usage \
	-Dgetpid=world_process

$(FUZZ_BUILD)/lazycache-fuzz: $(call objects_in,tests/fuzz bench/sim/read) $(GENERATOR_OBJECTS) \
		$(FUZZ_BUILD)/obj/tests/support/newer_samples.o \
		$(filter-out %/server/main.o,$(SERVER_OBJECTS))
	$(call link,-fsanitize=fuzzer -no-pie $(FUZZ_WRAPPED:%=-Xlinker --wrap=%) \
		$(SERVER_LIBS) -lz -lzstd)

.PHONY: fuzz
fuzz: | $(filter deps,$(MAKECMDGOALS))
	@$(MAKE) BUILD=$(FUZZ_BUILD) CC=clang CFLAGS='$(FUZZ_CFLAGS)' SANITIZE=address,undefined \
		SANITIZED_LINK= $(FUZZ_BUILD)/lazycache-fuzz
	@tests/fuzz/run $(FUZZ_BUILD) '$(ONLY)' '$(SECONDS)' '$(abspath $(INPUT))'
