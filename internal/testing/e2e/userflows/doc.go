// Package userflows tests users' own workflows, as Terminators and as Inferiors, on a real Temporal server.
package userflows
