#pragma once

// What an engine needs to end a simulated thread as the C library would end a real one.
namespace jostle {

/// As given to pthread_key_create or tss_create; may be null.
void (*destructor_of_key(unsigned key))(void*);

}  // namespace jostle
