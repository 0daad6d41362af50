# make test   the tests; ONLY=text picks some, SANITIZE=address,undefined checks them,
#             and SHARED=folder adds checks on reference counts, traces and public cases

# Unit tests link the code that they test. The others reach the built programs from outside.
TEST_RUNNER := $(BUILD)/lazycache-test
TEST_OBJECTS := $(call objects_in,tests/support tests/unit tests/integration tests/differential \
	tests/linearizability tests/replication)
TESTED_OBJECTS := $(filter-out %/server/main.o,$(SERVER_OBJECTS))
TEST_LIBS := -lhiredis

$(TEST_RUNNER): $(TEST_OBJECTS) $(TESTED_OBJECTS)
	$(call link,$(FOR_TESTS) $(SERVER_LIBS) $(TEST_LIBS))

# Debian ships one binary that acts by the name it is called with.
$(BUILD)/redis-server: | $(filter deps,$(MAKECMDGOALS))
	@mkdir -p $(@D)
	$(call step,SYMLINK) ln -sf "$$(command -v redis-server || command -v redis-check-rdb)" $@

# With the usual 256 MB of quarantine, the sanitized tests spend most of their time in page faults.
export ASAN_OPTIONS := quarantine_size_mb=16 $(ASAN_OPTIONS)

# Cases that need a peer are skipped until `make peers` has been run.
export LAZYCACHE_PEERS := $(abspath $(PEERS))

.PHONY: test
test: all $(TEST_RUNNER) $(BUILD)/redis-server | $(filter peers,$(MAKECMDGOALS))
	@LAZYCACHE_BUILD=$(abspath $(BUILD)) LAZYCACHE_SHARED=$(abspath $(SHARED)) $(TEST_RUNNER) $(ONLY)
