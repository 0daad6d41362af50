# Lua and cjson are linked from their archives, so that the linker can redirect the calls that they
# make to themselves: see strings.c and json.c.
SCRIPT_WRAPPED := luaS_newlstr strbuf_new strbuf_free
SERVER_LIBS += $(SCRIPT_WRAPPED:%=-Xlinker --wrap=%) \
	-l:liblua5.1-cjson.a -l:liblua5.1-bitop.a -l:liblua5.1.a -lm -lcrypto
