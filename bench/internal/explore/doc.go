// Package explore serves two web pages: the demonstration of Bagashvili, Papon and Athanassoulis,
// "ACE-in-Action", and a live view of a running engine's tiers.
//
// The demonstration keeps no state. Each request carries its whole setup, and is answered by
// replaying the trace from its start through package replay, so going back costs what going
// forward does. The browser only draws. Every input is bounded, and work ends with its request.
//
// Every route but "/" is private to its page, which comes from the same binary.
package explore
