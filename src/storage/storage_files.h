/* What the rest of this layer may see of a storage. */
#pragma once

#include "storage/file_set.h"
#include "storage/storage.h"

file_set *storage_files(storage *s);
const bt_metainfo *storage_metainfo(const storage *s);
