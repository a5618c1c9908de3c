#pragma once

#ifdef __cplusplus
extern "C" {
#endif

struct slot;
struct slot* slot_new(void);
void slot_free(struct slot* slot);
/* Both give 0 if they fail. */
int slot_fill(struct slot* slot, int item);
int slot_empty(struct slot* slot);

#ifdef __cplusplus
}
#endif
