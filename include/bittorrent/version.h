/* The version of libbittorrent and of the programs built on it. */
#pragma once

#define BT_VERSION "0.1.0"
