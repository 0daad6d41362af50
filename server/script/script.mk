# Lua and cjson are linked from their archives, so that the linker can redirect the calls that they
# make to themselves: see strings.c, tables.c, interrupt.c and json.c.
SCRIPT_WRAPPED := luaS_newlstr luaS_resize luaH_set luaH_setnum luaH_free luaD_throw \
	lua_next lua_rawgeti strbuf_new strbuf_free
SERVER_LIBS += $(SCRIPT_WRAPPED:%=-Xlinker --wrap=%) \
	-l:liblua5.1-cjson.a -l:liblua5.1-bitop.a -l:liblua5.1.a -lm -lcrypto
