# A server with a deliberate fault, to show that the checker can find one.
UNVALIDATED := $(BUILD)/lazycache-unvalidated
UNVALIDATED_TXN := $(BUILD)/obj/tests/linearizability/unvalidated_txn.o

$(UNVALIDATED_TXN): server/store/txn.c | $(filter deps,$(MAKECMDGOALS))
	@mkdir -p $(@D)
	$(call step,CC) $(CC) $(LANGUAGE) $(CPPFLAGS) $(CFLAGS) \
		-include tests/linearizability/unvalidated.h -MMD -MP -c -o $@ $<

$(UNVALIDATED): $(UNVALIDATED_TXN) $(filter-out %/server/store/txn.o,$(SERVER_OBJECTS))
	$(call link,$(SERVER_LIBS))

test: $(UNVALIDATED)
