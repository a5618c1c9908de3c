/* A test with no framework. Its argument says what it does. */

#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static atomic_int count;

static int flag;

static void* set_and_exit(void* unused) {
  flag = 1;
  pthread_exit(unused);
}

static void* add(void* unused) {
  atomic_store(&count, atomic_load(&count) + 1);
  return unused;
}

/* As a library with hooks for its allocator has them. */
static void* (*volatile allocate)(size_t) = malloc;
static void (*volatile release)(void*) = free;

int main(int argc, char** argv) {
  const char* what = argc > 1 ? argv[1] : "";
  if (strcmp(what, "load") == 0) {
    int (*twice)(void);
    *(void**)&twice = dlsym(dlopen(argv[2], RTLD_NOW), "add_twice");
    return twice() != 2;
  }
  if (strcmp(what, "environment") == 0)
    return getenv("WANTED") == NULL || access("marker", F_OK) != 0;
  if (strcmp(what, "reuse") == 0) {
    volatile int* block = allocate(sizeof *block);
    release((void*)block);
    *block = 0;
  }
  pthread_t other;
  if (strcmp(what, "race") == 0) {
    pthread_create(&other, NULL, set_and_exit, NULL);
    sleep(1);
    return flag - 1;
  }
  pthread_create(&other, NULL, add, NULL);
  if (strcmp(what, "leave") == 0) pthread_exit(NULL);
  if (strcmp(what, "lose") == 0) add(NULL);
  pthread_join(other, NULL);
  printf("count %d\n", count);
  if (strcmp(what, "lose") == 0) _exit(count == 2 ? 0 : 7);
  return strcmp(what, "skip") == 0 ? 77 : 0;
}
