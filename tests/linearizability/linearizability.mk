# Servers with a deliberate fault, to show that the checks can find one. Each has one source file
# compiled after the header of the fault's name.
define faulty_server
$(BUILD)/obj/tests/linearizability/$1.o: $2.c $(IF_STRICT) | $(filter deps,$(MAKECMDGOALS))
	@mkdir -p $$(@D)
	$$(call step,CC) $$(CC) $$(LANGUAGE) $$(CPPFLAGS) $$(CFLAGS) $$(FOR_TESTS) \
		-include tests/linearizability/$1.h -MMD -MP -c -o $$@ $$<

$(BUILD)/lazycache-$1: $(BUILD)/obj/tests/linearizability/$1.o \
		$(filter-out %/$2.o,$(SERVER_OBJECTS))
	$$(call link,$$(FOR_TESTS) $$(SERVER_LIBS))

test: $(BUILD)/lazycache-$1
endef

$(eval $(call faulty_server,unvalidated,server/store/txn))
$(eval $(call faulty_server,unheld,server/engine/locking))
