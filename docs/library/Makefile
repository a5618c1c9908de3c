SOURCES = mailbox/mailbox.cpp mailbox/slot.c
CPPFLAGS = -Imailbox -DSLOT_EMPTY=-1

mailbox_test: mailbox_test.cpp $(SOURCES)
	jostle-build -o $@ --depfile $@.d $< $(SOURCES) $(CPPFLAGS)

-include mailbox_test.d
