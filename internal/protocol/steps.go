package protocol

import "strconv"

const stepsPrefix = "urn:btp:steps:"

// StepsID returns the inferior-identifier of the Inferior at an index of the list that a node enlisted under a key.
func StepsID(nodeID, key string, index int) string {
	return stepsPrefix + digest(nodeID+" "+key) + ":" + strconv.Itoa(index)
}
