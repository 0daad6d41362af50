# make test-operations   the package, the migration, and the programs around a server in production
# make test-install      only the package, and a build from a fresh clone

# They are not part of `make test`, since some of those programs start services when installed.
OPERATIONS_RUNNER := $(BUILD)/lazycache-operations-test
run_operations = LAZYCACHE_BUILD=$(abspath $(BUILD)) $(OPERATIONS_RUNNER)

$(OPERATIONS_RUNNER): $(call objects_in,tests/support tests/operations) $(STORE_OBJECTS)
	$(call link,$(FOR_TESTS) $(SERVER_LIBS) $(TEST_LIBS))

# Taken from the package, which is not installed. The lists may be missing or out of date.
$(BUILD)/debian/redis.conf: | $(filter deps,$(MAKECMDGOALS))
	@rm -rf $(@D) && mkdir -p $(@D)
	$(call step,FETCH) cd $(@D) && { apt-get -qq download redis-server || \
		{ apt-get -qq update && apt-get -qq download redis-server; }; }
	@dpkg-deb --extract $(@D)/redis-server_*.deb $(@D)/root
	@cp $(@D)/root/etc/redis/redis.conf $@

.PHONY: test-install test-operations
test-install: deb $(OPERATIONS_RUNNER)
	@$(run_operations) operations/install

test-operations: deb $(OPERATIONS_RUNNER) $(BUILD)/debian/redis.conf $(BUILD)/redis-server
	@$(run_operations) $(ONLY)
